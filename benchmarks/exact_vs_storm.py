"""Time Table 1's nine exact values and the MTTF against the Storm model checker.

Both times include building the model. Storm's model is not lumped: it has every up state, and the
down states are left absorbing. It takes over a minute.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import stormpy

from rarefail.markov.exact import solve_exact
from rarefail.markov.model_file import example_model

TIMES = [4, 16, 64, 256, 1024, 2048, 4096, 8192, 16384]
AGREEMENT = 1e-6
TARGET = 20


def prism_program(model):
    """Write the computing system in PRISM, with a counter of failed units by type and mode."""
    counters = {c.name: [f"{c.name}_{m}" for m in range(len(c.modes))] for c in model.components}
    types = {c.name: c for c in model.components}
    lines = ["ctmc", f"formula failed = {' + '.join(n for ns in counters.values() for n in ns)};"]
    lines += [f"formula {n} = {types[n].count} - {' - '.join(ns)};" for n, ns in counters.items()]
    lines += [f"formula up = {' '.join(model.up.split()).replace(' and ', ' & ')};", "module plant"]
    lines += [f"{n} : [0..{types[name].count}] init 0;" for name in types for n in counters[name]]
    for name, component in types.items():
        for n, mode in zip(counters[name], component.modes, strict=True):
            rate, spared = f"{name} * {component.failure_rate * mode.probability:.20f}", 1.0
            for hit in component.propagates:
                spared -= hit.probability
                for other, other_mode in zip(counters[hit.to], types[hit.to].modes, strict=True):
                    both = f"({n}' = {n} + 1) & ({other}' = {other} + 1)"
                    chance = hit.probability * other_mode.probability
                    lines.append(f"<> up -> {rate} * {chance} : {both};")
            lines.append(f"<> up -> {rate} * {spared} : ({n}' = {n} + 1);")
            lines.append(
                f"<> up & {n} > 0 -> {mode.repair_rate} * {n} / failed : ({n}' = {n} - 1);"
            )
    return "\n".join([*lines, "endmodule", 'label "down" = !up;'])


def with_storm():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "system.sm"
        path.write_text(prism_program(example_model("computing_system")))
        program = stormpy.parse_prism_program(str(path))
    formulas = [f'P=? [F<={t} "down"]' for t in TIMES] + ['T=? [F "down"]']
    properties = stormpy.parse_properties(";".join(formulas), program)
    chain = stormpy.build_model(program, properties)
    start = chain.initial_states[0]
    values = [stormpy.model_checking(chain, p, only_initial_states=True)[start] for p in properties]
    down = chain.labeling.get_states("down").get_number_of_set_bits()
    return np.array(values, dtype=float), chain.nr_states - down


def with_rarefail():
    solution = solve_exact(example_model("computing_system"), TIMES)
    return np.append(solution.unreliability, solution.mttf), solution.states


def timed(solve):
    start = time.process_time()
    return *solve(), time.process_time() - start


def main():
    ours, our_states, our_time = timed(with_rarefail)
    theirs, their_states, their_time = timed(with_storm)
    difference = np.abs(theirs / ours - 1).max()
    print("| Solver | Up states | CPU time (s) |\n|---|---|---|")
    print(f"| rarefail, lumped | {our_states:,} | {our_time:.2f} |")
    print(f"| Storm {stormpy.__version__}, not lumped | {their_states:,} | {their_time:.1f} |")
    print(f"\nRatio: {their_time / our_time:.0f} (target: at least {TARGET}).")
    print(f"Largest relative difference: {difference:.1e} (target: at most {AGREEMENT:g}).")
    if difference > AGREEMENT:
        raise SystemExit(f"The answers differ: {theirs / ours - 1}")


if __name__ == "__main__":
    main()
