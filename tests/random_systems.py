"""Randomly generated models that use every key of the model file."""

from dataclasses import replace

import numpy as np

from rarefail.markov import Component, Crew, Mode, Model, ModelError, Propagation
from rarefail.markov.model import DISCIPLINES


def _spread(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _component(rng, name, names, crews, rates, most_units, dependencies):
    count = int(rng.integers(1, most_units + 1))
    rate = _spread(rng, *rates)
    rare = _spread(rng, 0.005, 0.5)
    shares = [1 - rare, rare] if rng.random() < 0.4 else [1.0]
    others = [other for other in names if other != name]
    earlier = names[: names.index(name)]

    def sometimes(choices):
        return f"{rng.choice(choices)} >= 1" if choices and rng.random() < dependencies else None

    return Component(
        name,
        count=count,
        needs=int(rng.integers(1, max(count, 2))),
        failure_rate=rate,
        dormant_rate=rate * rng.choice([1, 1, 0.1, 0]),
        modes=[Mode(share, _spread(rng, 0.01, 5)) for share in shares],
        crew=str(rng.choice([crew.name for crew in crews])) if crews else None,
        priority=int(rng.integers(3)),
        propagates=[
            Propagation(str(rng.choice(names)), _spread(rng, 0.001, 0.5))
            for _ in range(rng.choice([0, 0, 0, 1, 2]))
        ],
        operates_if=sometimes(earlier),
        repairs_if=sometimes(others),
    )


def _condition(rng, components):
    clauses, left = [], list(components)
    while left:
        size = rng.integers(1, 4)
        group, left = left[:size], left[size:]
        if len(group) == 1 and group[0].count == 1 and len(components) > 1:
            group.append(next(c for c in components if c is not group[0]))
        if rng.random() < 0.3:
            total = sum(c.count for c in group)
            least = rng.integers(max(total - 4, 1), max(total, 2))
            clauses.append(f"{' + '.join(c.name for c in group)} >= {least}")
        else:
            clauses.append(" or ".join(f"{c.name} >= {c.needs}" for c in group))
    return " and ".join(f"({clause})" for clause in clauses)


def random_model(rng, *, types=3, rates=(1e-7, 1e-3), most_units=3, dependencies=0.0, prefix="c"):
    """`dependencies` is the chance that a type has an operates_if, and that it has a repairs_if."""
    names = [f"{prefix}{i}" for i in range(types)]
    while True:
        crews = [
            Crew(f"{prefix}crew{i}", size=int(rng.choice([1, 1, 2])), discipline=str(discipline))
            for i, discipline in enumerate(rng.choice(DISCIPLINES, rng.choice([0, 1, 1, 2])))
        ]
        parts = [_component(rng, n, names, crews, rates, most_units, dependencies) for n in names]
        try:
            return Model(parts, crews=crews, up=_condition(rng, parts))
        except ModelError:
            continue


def in_series(models):
    """One system that needs all of these independent ones, whose names must differ."""
    parts, crews = [], []
    for model in models:
        own = model.crews or [Crew(f"{model.names[0]}crew", size=1000)]
        parts += [replace(c, crew=c.crew or own[0].name) for c in model.components]
        crews += own
    return Model(parts, crews=crews, up=" and ".join(f"({model.up})" for model in models))
