"""Evaluations from elsewhere: pairs of a solution and its cost, or those of an earlier run."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rkodist.campaign.loading import StoredRun, read_run
from rkodist.campaign.manifest import CONSTRAINTS, SEARCH
from rkodist.campaign.means import replicated_means
from rkodist.campaign.stored_trials import Note
from rkodist.errors import InputError
from rkodist.search.evaluation.answers import BadCost, Outcome, WithConstraints, minimized, records_of
from rkodist.search.evaluation.function import FunctionProblem
from rkodist.search.evaluation.records import Name, Records, joined
from rkodist.search.evaluation.seeds import seed_of
from rkodist.search.evaluation.seen import solutions_of
from rkodist.search.ledger import KNOWN, Ledger
from rkodist.search.loop import IslandSearch, Participant
from rkodist.space import Domain, Space
from rkodist.space.options import stable_text
from rkodist.space.space import MIDDLE, activity_of, parts_of
from rkodist.space.stored import objects_of, with_objects

Known = str | os.PathLike[str] | Iterable[tuple[Any, Any]]
OUTSIDE = np.nan  # the key of a value that the new space does not have


def known_records(
    known: Known | None, fill: Mapping[str, Any] | None, problem: FunctionProblem, note: Note
) -> Records | None:
    """Return the known evaluations that lie in the problem's space, and say how many do not."""
    if fill is not None and (known is None or not isinstance(fill, Mapping) or problem.space is None):
        raise InputError(
            f"fill is {fill!r:.60}. Give it with known and a Space, as a dict of the values that the known "
            "points had in the variables that are new."
        )
    if known is None:
        return None
    has_old_answers = False  # whether the records may hold what a separate function for constraints once said
    if isinstance(known, str | os.PathLike):
        run = read_run(known, note)
        records = _from_run(run, known, dict(fill or {}), problem, note)
        has_old_answers = run.kind == SEARCH or CONSTRAINTS in run.stored.traits
    else:
        records = _from_pairs(known, dict(fill or {}), problem)
    if records is None:
        return None
    inside = np.flatnonzero(~np.isnan(records.keys).any(axis=1))
    if outside := len(records) - len(inside):
        note(f"{outside:,} of the {len(records):,} known points lie outside the space, and are left out.")
    if not len(inside):
        return None
    records = records.take(inside)
    return _with_constraints(problem, records, has_old_answers) if problem.has_constraints else records


def new_to(ledger: Ledger, records: Records | None) -> Records | None:
    """Return the known evaluations that the run does not hold yet. A resumed run is given them again."""
    assert ledger.log is not None
    if records is None or not ledger.log.position.next_number:
        return records
    logged = ledger.log.snapshot(keeps_corrected=True)()
    held = Counter(_identities(logged))
    rows = []
    for row, identity in enumerate(_identities(records)):
        held[identity] -= 1
        rows += [row] * (held[identity] < 0)
    return records.take(rows) if rows else None


class KnownPoints(Participant):
    """Adds known evaluations to a run of `minimize` as it begins."""

    def __init__(self, known: Records) -> None:
        self._known = known

    def start(self, search: IslandSearch) -> None:
        if (records := new_to(search.driver.ledger, self._known)) is not None:
            search.driver.ledger.add_known(records)
            search.offer(records)

    def finish(self, search: IslandSearch, stop_reason: str) -> None:
        note_bare_points(search.driver.ledger, search.driver.note)


def note_bare_points(ledger: Ledger, note: Note) -> None:
    """Warn if a run with constraints holds known points that came without constraint values."""
    assert ledger.log is not None
    if not ledger.has_constraints:
        return
    records = ledger.log.valid(ledger.log.snapshot()())
    is_known = np.array([engine == KNOWN for engine in records.engines], bool)
    if count := int((is_known & ~records.has_constraints() & np.isfinite(records.costs)).sum()):
        effect = "so they may be infeasible" if ledger.replications else "and count as feasible"
        note(
            f"{count:,} known points have no constraint values, {effect}. "
            "Give each as a rkodist.Outcome with its constraints."
        )


def record_of(problem: FunctionProblem, keys: np.ndarray, answer: Any, constraints: Any = None) -> Records:
    """Return the record of a cost or an `Outcome` that the user gives for one point."""
    try:
        signed = minimized(answer, problem.sign, problem.n_objectives)
        records = records_of(signed, keys[None], batched=False)
    except BadCost as error:
        if isinstance(answer, Outcome) or problem.n_objectives > 1:
            raise InputError(str(error)) from None
        raise InputError(
            f"cost is {answer!r:.60}. Give one number or a rkodist.Outcome, or NaN for a trial that failed."
        ) from None
    return (
        records
        if constraints is None
        else records_of(WithConstraints(signed, constraints), keys[None], False)
    )


def _identities(records: Records) -> list[bytes]:
    return [row.tobytes() for row in np.column_stack([records.keys, records.usable_costs])]


def _from_pairs(pairs: Iterable[Any], fill: dict[str, Any], problem: FunctionProblem) -> Records | None:
    if not isinstance(pairs, Iterable) or isinstance(pairs, Mapping):
        raise InputError(
            f"known is {pairs!r:.60}. Give a list of pairs of a solution and its cost, or a run folder."
        )
    parts = []
    for pair in pairs:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError(f"known holds {pair!r:.60}. Give pairs of a solution and its cost or Outcome.")
        solution, answer = pair
        if problem.space and isinstance(solution, Mapping):
            keys = _keys_of_values(problem.space, solution, fill)
        else:
            keys = one_key_vector(problem, solution, "A known solution")
        parts.append(record_of(problem, keys, answer))
    return joined(parts) if parts else None


def one_key_vector(problem: FunctionProblem, solution: Any, name: str) -> np.ndarray:
    """Return the keys of exactly one solution. `name` is what an error calls the argument."""
    rows = problem.keys_of(solution, name)
    if rows is None or len(rows) != 1:
        raise InputError(f"{name} is {solution!r:.60}. Give one solution.")
    return rows[0]


def _with_constraints(problem: FunctionProblem, records: Records, has_old_answers: bool) -> Records:
    """Return the records with the constraints function evaluated again, since its limits may have changed."""
    numbers = range(len(records)) if problem.is_noisy else [0] * len(records)
    seeds = [seed_of(0, number) for number in numbers]
    if problem.batched:
        answer = problem.function.constraints_at(records.keys, np.array(seeds))
        asked = records_of(WithConstraints(records.costs, answer), records.keys, batched=True)
    else:
        answers = map(problem.function.constraints_at, records.keys, seeds)
        rows = zip(answers, records.keys, strict=True)
        asked = joined([records_of(WithConstraints(0.0, answer), keys[None], False) for answer, keys in rows])
    columns = _columns(records)
    if has_old_answers:
        replaced = sum(isinstance(name, int) for name in asked.names)
        positions = sorted((name for name in columns if isinstance(name, int)), reverse=True)
        for position in positions[:replaced]:
            del columns[position]
    # The separate function's unnamed constraints are numbered on from those of the cost function.
    first = len(columns)
    for name, column in _columns(asked).items():
        columns[first + name if isinstance(name, int) else name] = column
    constraints = np.column_stack(list(columns.values())) if columns else None
    return replace(records, constraints=constraints, names=tuple(columns))


def _columns(records: Records) -> dict[Name, np.ndarray]:
    return {} if records.constraints is None else dict(zip(records.names, records.constraints.T, strict=True))


def _keys_of_values(space: Space, values: Mapping[str, Any], fill: dict[str, Any]) -> np.ndarray:
    _check_names(space, values, fill)
    keys = np.full(space.n_keys, MIDDLE)
    given = fill | dict(values)
    for name, (domain, place) in parts_of(space).items():
        keys[place] = _encoded(domain, given[name]) if name in given else OUTSIDE
    if any(not np.array_equal(values[name], fill[name]) for name in values.keys() - parts_of(space).keys()):
        keys[:] = OUTSIDE
    return _ignoring_absent(space, keys[None])[0]


def _ignoring_absent(space: Space, rows: np.ndarray) -> np.ndarray:
    """Return the rows with `OUTSIDE` replaced by `MIDDLE` in the variables that are inactive in them."""
    for name, is_active in activity_of(space, np.nan_to_num(rows, nan=MIDDLE)).items():
        place = parts_of(space)[name][1]
        rows[~is_active, place] = np.nan_to_num(rows[~is_active, place], nan=MIDDLE)
    return rows


def _check_names(space: Space, old: Iterable[str], fill: dict[str, Any]) -> None:
    names = parts_of(space).keys()
    old = set(old)
    needed = [name for name, (domain, _) in parts_of(space).items() if not domain.when]
    if lacking := [name for name in needed if name not in old and name not in fill]:
        raise InputError(
            f"The known points have no value for {', '.join(lacking)}. Say which value they had, "
            f"as in fill={{{lacking[0]!r}: ...}}."
        )
    if gone := sorted(old - names - fill.keys()):
        raise InputError(
            f"The known points have a value for {', '.join(gone)}, which the space lacks. Add it to the space. If it "
            f"is now fixed, give that value as fill={{{gone[0]!r}: ...}} to keep the points that had it."
        )
    if unused := sorted(fill.keys() - names - old):
        raise InputError(
            f"fill names {', '.join(unused)}, which is no variable. Choose from {', '.join(names)}."
        )


def _encoded(domain: Domain, value: Any) -> np.ndarray | float:
    try:
        return domain.encode(value)
    except InputError:
        return OUTSIDE


def _from_run(
    run: StoredRun, path: str | os.PathLike[str], fill: dict[str, Any], problem: FunctionProblem, note: Note
) -> Records | None:
    """Return a stored run's successful evaluations, converted to this problem's space and direction."""
    if run.problem.n_objectives != problem.n_objectives:
        raise InputError(
            f"{path} holds a run with objectives={run.problem.n_objectives}, and this one has {problem.n_objectives}. "
            "Give known as pairs of a solution and its cost."
        )
    records = run.valid_records()
    # A failure says nothing of a point, and its cause may have been mended since.
    records = records.take([row for row, error in enumerate(records.errors) if error is None])
    if not len(records):
        note(f"{path} holds no evaluation to build on.")
        return None
    if not problem.is_noisy:
        records = _as_exact(run, path, records, note)
    if problem.space and run.problem.space:
        keys = _converted(records.keys, run.problem.space, run.stored.description, problem.space, fill)
    elif run.stored.variables == problem.variables_signature:
        keys = records.keys
    else:
        raise InputError(
            f"The points in {path} have {run.stored.variables:.200}, and cannot be turned into "
            f"{problem.variables_signature:.200}. Give known as pairs of a solution and its cost."
        )
    sign = run.problem.sign * problem.sign
    objectives = None if records.objectives is None else sign * records.objectives
    converted = replace(records, keys=keys, costs=sign * records.costs, objectives=objectives)
    converted.engines = converted.numbers = ()
    return converted


def _as_exact(run: StoredRun, path: str | os.PathLike[str], records: Records, note: Note) -> Records:
    """Return the records for a run without noise. A noisy run gives its means, since single costs are lucky."""
    if not run.problem.is_noisy:
        return records
    note(
        f"{path} holds a noisy run, and this one is not. The means of its replications are taken as exact costs, "
        "so the best may be too good. If the function is still noisy, pass noisy=True."
    )
    finite = np.flatnonzero(np.isfinite(records.costs))
    return replicated_means(records.take(finite), solutions_of(run.problem.space)) if len(finite) else records


def _converted(
    keys: np.ndarray, old: Space, description: dict[str, Any], new: Space, fill: dict[str, Any]
) -> np.ndarray:
    """Return rows of keys that mean in the new space what `keys` mean in the old one."""
    old_parts = parts_of(old)
    _check_names(new, old_parts, fill)
    converted = np.empty((len(keys), new.n_keys))
    activity = activity_of(old, keys)
    for name, (domain, place) in parts_of(new).items():
        converted[:, place] = _encoded(domain, fill[name]) if name in fill else OUTSIDE
        if name not in old_parts:
            continue
        old_domain, old_place = old_parts[name]
        rows = np.flatnonzero(activity[name]) if name in activity else np.arange(len(keys))
        if description[name]["signature"] == domain.signature:
            converted[rows, place] = keys[rows, old_place]
            continue
        if objects_of(domain) and objects_of(old_domain):
            old_domain = _with_objects_of(domain, old_domain, description[name].get("option_texts"))
        for row in rows:
            converted[row, place] = _encoded(domain, old_domain.decode(keys[row, old_place]))
    for name in old_parts.keys() - parts_of(new).keys():
        old_domain, old_place = old_parts[name]
        differs = [not np.array_equal(old_domain.decode(own), fill[name]) for own in keys[:, old_place]]
        converted[np.array(differs) & activity.get(name, True)] = OUTSIDE
    return _ignoring_absent(new, converted)


def _with_objects_of(new: Domain, old: Domain, texts: list[str] | None) -> Domain:
    """Return the old variable with each option replaced by the new variable's object of the same unique text."""
    texts = texts or list(map(stable_text, objects_of(old)))
    new_texts = list(map(stable_text, objects_of(new)))
    objects = [
        objects_of(new)[new_texts.index(text)] if new_texts.count(text) == texts.count(text) == 1 else stored
        for stored, text in zip(objects_of(old), texts, strict=True)
    ]
    return with_objects(old, objects)
