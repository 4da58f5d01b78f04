"""Compare the sigma that follows from an expression with that of ngspice's Monte Carlo on the same samples."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.commands.derive.moved import Binding, curve_of
from cuffspice.commands.derive.record import ExpressionSpread
from cuffspice.commands.derive.solved import Solved
from cuffspice.design.formula import evaluate
from cuffspice.engine.contract import Failure
from cuffspice.engine.linear.linearise import QuickLineariser
from cuffspice.engine.linear.parts import NotLinear
from cuffspice.engine.ngspice import NgspiceEngine, Session
from cuffspice.engine.pool import Pool
from cuffspice.errors import SimulatorError
from cuffspice.measures.small_signal import Derivable
from cuffspice.netlist.circuit import VALUE
from cuffspice.variation.draws import Variation

_Sample = tuple[complex, dict[str, float]]


@dataclass(frozen=True)
class _Job:
    """This job takes rows of normal numbers to ngspice's response, and to the value of each symbol in that sample."""

    variation: Variation
    setting: Mapping[str, float]
    measure: Derivable
    at: float
    bindings: Mapping[str, Binding]

    def start(self, session: Session) -> Callable[[Sequence[Floats]], Iterator[_Sample | Failure]]:
        changing = [*self.setting, *(variable.symbol for variable in self.variation.variables)]
        engine = NgspiceEngine(session, self.variation.circuit, changing, reload=True)
        lineariser = QuickLineariser(engine)

        def read(given: Mapping[str, float]) -> _Sample:
            engine.move_to(engine.states({**given, **self.setting}, 1)[0])
            response, circuit = complex(curve_of(self.measure, engine, np.array([self.at]))[0]), lineariser.circuit()
            values = {}
            for name, (_, parameter, elements) in self.bindings.items():
                if parameter and parameter in engine.parameters:
                    values[name] = engine.parameters[parameter]
                elif elements and elements[0] in circuit.by_key:
                    values[name] = float(evaluate(circuit.by_key[elements[0]].values[VALUE], circuit.nominal))
            return response, values

        scales = {name: self.bindings[name].value / value if value else 1.0 for name, value in read({})[1].items()}

        def run(rows: Sequence[Floats]) -> Iterator[_Sample | Failure]:
            for row in rows:
                try:
                    response, values = read(self.variation.given(row))
                except (SimulatorError, NotLinear) as error:
                    yield Failure(str(error))
                else:
                    yield response, {name: values.get(name, 0.0) * scale for name, scale in scales.items()}

        return run


def spread_of(
    solved: Solved, variation: Variation, setting: Mapping[str, float], samples: int, seed: int, pool: Pool
) -> ExpressionSpread | None:
    """Return both sigmas, or None if nothing varies or too few samples could be simulated."""
    at = solved.measure.at
    if at is None or not (samples and variation.variables):
        return None
    job = _Job(variation, setting, solved.subject.measure, at, solved.bindings)
    results = sorted(pool.map(job, variation.normals(seed, 0, samples), pool.batch_for(samples)))
    found = [each for _, each in results if not isinstance(each, Failure)]
    if len(found) < 2:
        return None
    simulated = np.array([response for response, _ in found])
    followed = np.array([solved.curve(values, np.array([at]))[0] for _, values in found])
    return ExpressionSpread(
        sigma=float(followed.std(ddof=1)),
        monte_carlo_sigma=float(simulated.std(ddof=1)),
        samples=len(found),
        failed=samples - len(found),
        seed=seed,
    )
