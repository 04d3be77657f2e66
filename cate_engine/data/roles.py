"""From a table and its roles to a study, with every lost row counted."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cate_engine.arrays import Flags
from cate_engine.data import columns
from cate_engine.data.arms import (
    FEWEST_IN_AN_ARM,
    choose_arms,
    code_arms,
    evident_treated,
    levels_of,
)
from cate_engine.data.cautions import cautions, uneven_attrition
from cate_engine.data.covariates import clean_covariates, set_aside
from cate_engine.data.instrument import direction_note, instrument_levels
from cate_engine.data.labels import with_keys_read
from cate_engine.data.names import checked_roles, checked_table
from cate_engine.data.restatement import refuse_restatements
from cate_engine.data.study import OTHER_ARM, TREATED, Roles, RowLoss, Study
from cate_engine.errors import CateError
from cate_engine.notes import Note, count, quote, quote_all


def build_study(table: pd.DataFrame, roles: Roles) -> Study:
    """Check the roles against the table and gather what the first stage needs."""
    plain = checked_table(table)
    if roles.treatment is None:
        raise CateError("No treatment is named. Choose the column that says who was treated.")
    study, rows = _without_arms(plain, table.attrs, checked_roles(plain, roles), "outcome")
    study = _with_arms(study, rows)
    ignored, notes = set_aside(study.covariates)
    study = replace(study, ignored=ignored)
    _refuse_restatements(study)
    return replace(study, notes=(*study.notes, *notes, *cautions(study)))


def study_of_scores(
    table: pd.DataFrame, score: str, cluster: str | None = None, weights: str | None = None
) -> Study:
    """A study whose outcome is a ready-made score. Every other column is a covariate."""
    plain = checked_table(table)
    roles = checked_roles(plain, Roles(score, cluster=cluster, weights=weights), "score")
    others = [name for name in plain if name not in (roles.outcome, roles.cluster, roles.weights)]
    roles = checked_roles(plain, replace(roles, covariates=tuple(others)), "score")
    study, _ = _without_arms(plain, table.attrs, roles, "score")
    if len(study) < FEWEST_IN_AN_ARM:
        raise CateError(
            f"{quote(score)} has only {count(len(study), 'usable row')}, too few to estimate "
            f"anything. At least {FEWEST_IN_AN_ARM} are needed."
        )
    # No model is fitted, so gaps in the other columns matter only to a curve over one of them.
    notes = [note for note in study.notes if note.code != "missing-covariates"]
    return replace(study, binary_outcome=False, notes=(*notes, *cautions(study)))


def _without_arms(
    table: pd.DataFrame, attributes: dict, roles: Roles, outcome_role: str
) -> tuple[Study, pd.DataFrame]:
    """Everything but the arms, and the table's rows that are used."""
    keep, losses, notes = _usable_rows(table, roles, outcome_role)
    rows = table if keep.all() else table[keep]
    outcome, coding = columns.outcome_values(rows[roles.outcome], outcome_role)
    covariates, gaps = clean_covariates(rows[list(roles.covariates)])
    weights = None if roles.weights is None else columns.weight_values(rows[roles.weights])
    cluster, cluster_labels = (
        (None, None) if roles.cluster is None else columns.cluster_codes(rows[roles.cluster])
    )
    earlier = [RowLoss(loss["rows"], loss["reason"]) for loss in attributes.get("losses", ())]
    study = Study(
        roles=roles,
        covariates=covariates,
        outcome=outcome.copy(),
        cluster=cluster,
        cluster_labels=cluster_labels,
        weights=None if weights is None else weights / weights.mean(),
        binary_outcome=bool(((outcome == 0) | (outcome == 1)).all()),
        labels=with_keys_read(attributes.get("labels", {}), covariates),
        table_columns=tuple(table.columns),
        losses=(*earlier, *losses),
        notes=(*notes, *coding, *gaps),
    )
    return study, rows


def _usable_rows(
    table: pd.DataFrame, roles: Roles, outcome_role: str
) -> tuple[Flags, list[RowLoss], list[Note]]:
    keep, losses, causes = np.ones(len(table), bool), [], []
    needed = {
        outcome_role: roles.outcome,
        "treatment": roles.treatment,
        "instrument": roles.instrument,
        "cluster": roles.cluster,
    }
    for role, name in needed.items():
        if name is None or not (lost := keep & table[name].isna().to_numpy()).any():
            continue
        keep &= ~lost
        losses.append(RowLoss(int(lost.sum()), f"missing {role}"))
        causes.append(f"{lost.sum():,} with a missing {role} ({quote(name)})")
        if not keep.any():
            raise CateError(
                f"No row is left after dropping {' and '.join(causes)}. Choose columns that have "
                "values in the same rows."
            )
    if roles.weights is not None:
        weightless = columns.weight_values(table[roles.weights][keep]) == 0
        if weightless.any():
            keep[np.flatnonzero(keep)[weightless]] = False
            losses.append(RowLoss(int(weightless.sum()), "zero weight"))
            causes.append(f"{weightless.sum():,} with a weight of zero ({quote(roles.weights)})")
    if not losses:
        return keep, [], []
    message = f"Dropped {(~keep).sum():,} of {len(keep):,} rows: {'; '.join(causes)}."
    notes = [Note("rows-dropped", message)]
    if (assigned := roles.instrument or roles.treatment) is not None:
        lost = table[roles.outcome].isna().to_numpy()
        notes += uneven_attrition(table[assigned], lost, roles.outcome)
    return keep, losses, notes


def _with_arms(study: Study, rows: pd.DataFrame) -> Study:
    roles, notes = study.roles, list(study.notes)
    treatment = rows[roles.treatment]
    treated, control = choose_arms(treatment, roles.treated, roles.control)
    arm = code_arms(treatment, treated, control)
    assigned, on, off, uptake, reverse = treatment, treated, control, None, False
    if roles.instrument is not None:
        if (arm == OTHER_ARM).any():
            raise CateError(
                f"With an instrument the treatment must have two levels, but "
                f"{quote(roles.treatment)} has {quote_all(levels_of(treatment))}. Make a two-level "
                "treatment from them."
            )
        assigned, uptake = rows[roles.instrument], (arm == TREATED).astype(float)
        on, off, reverse = instrument_levels(assigned, uptake)
    known = None
    if roles.propensity is not None:
        known = columns.known_propensity(rows, roles.propensity, assigned.name, on, off)
    if reverse:
        on, off, known = off, on, None if known is None else known[:, ::-1]
    if roles.instrument is not None:
        arm = code_arms(assigned, on, off)
        if on != evident_treated([on, off]):
            notes.append(direction_note(roles.instrument, on, off))
    if others := int((arm == OTHER_ARM).sum()):
        message = (
            f"{count(others, 'row')} in other arms of {quote(roles.treatment)} are kept, so the "
            "effect is for everyone in the study, not only for the two arms compared."
        )
        notes.append(Note("other-arms", message))
    return replace(
        study,
        roles=replace(roles, treated=treated, control=control),
        arm=arm,
        arm_labels=(str(off), str(on)),
        uptake=uptake,
        known_propensity=known,
        notes=tuple(notes),
    )


def _refuse_restatements(study: Study) -> None:
    roles = study.roles
    assert study.arm is not None
    arm = np.where(study.arm == OTHER_ARM, np.nan, study.arm)
    targets = {("treatment", str(roles.treatment)): arm if study.uptake is None else study.uptake}
    if roles.instrument is not None:
        targets["instrument", roles.instrument] = arm
    targets["outcome", roles.outcome] = study.outcome
    refuse_restatements(study.covariates.drop(columns=list(study.ignored)), targets)
