"""Minimise one formula with MAiNGO, for the `global` benchmark.

Reads {"formula", "box": [[name, low, high], ...], "seconds"} as JSON on standard input, and ends
its output with one line of JSON: {"seconds", "solved", "value"}.
"""

import json
import math
import sys
import time
from collections.abc import Callable
from typing import Any

import maingopy

Number = Any  # A float or a maingopy.FFVar.


def on_any_number(name: str) -> Callable[[Number], Number]:
    """The function of this name, from `math` for floats and from MAiNGO for its variables."""
    return lambda x: getattr(maingopy if isinstance(x, maingopy.FFVar) else math, name)(x)


NAMES: dict[str, Any] = {name: on_any_number(name) for name in "sin cos tan exp log sqrt".split()}
NAMES |= {"abs": on_any_number("fabs"), "pi": math.pi, "__builtins__": {}}


class Model(maingopy.MAiNGOmodel):
    def __init__(self, formula: str, box: list[tuple[str, float, float]]) -> None:
        super().__init__()
        self.code = compile(formula.replace("^", "**"), "formula", "eval")
        self.box = box

    def get_variables(self) -> list[maingopy.OptimizationVariable]:
        return [
            maingopy.OptimizationVariable(maingopy.Bounds(low, high), maingopy.VT_CONTINUOUS, name)
            for name, low, high in self.box
        ]

    def evaluate(self, variables: list[maingopy.FFVar]) -> maingopy.EvaluationContainer:
        result = maingopy.EvaluationContainer()
        result.objective = eval(self.code, NAMES, {side[0]: x for side, x in zip(self.box, variables)})
        return result


def main() -> None:
    job = json.load(sys.stdin)
    model = Model(job["formula"], job["box"])
    solver = maingopy.MAiNGO(model)
    # The same absolute gap as dualmin's, and the least relative one that MAiNGO takes.
    options = {"epsilonA": 1e-6, "epsilonR": 1e-9, "maxTime": job["seconds"], "writeResultFile": False}
    for name, value in options.items():
        solver.set_option(name, value)
    solver.set_option("loggingDestination", maingopy.LOGGING_NONE)
    started = time.perf_counter()
    solved = solver.solve() == maingopy.GLOBALLY_OPTIMAL
    seconds = time.perf_counter() - started
    value = solver.get_objective_value() if solved else None
    print("\n" + json.dumps({"seconds": seconds, "solved": solved, "value": value}))


if __name__ == "__main__":
    main()
