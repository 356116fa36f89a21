"""A first-order lag, for pythonfmu3 to make an FMU of."""

from pythonfmu3 import (
    Boolean,
    Float64,
    Fmi3Causality,
    Fmi3Slave,
    Fmi3Variability,
    Int32,
)


class Lag(Fmi3Slave):
    def __init__(self, **arguments):
        super().__init__(**arguments)
        self.time, self.u, self.y, self.tau, self.steps, self.high = (
            0.0,
            0.0,
            0.0,
            1.0,
            0,
            False,
        )
        role, fixed, discrete = (
            Fmi3Causality,
            Fmi3Variability.fixed,
            Fmi3Variability.discrete,
        )
        for variable in [
            Float64(
                "time",
                causality=role.independent,
                variability=Fmi3Variability.continuous,
            ),
            Float64("u", causality=role.input),
            Float64("y", causality=role.output),
            Float64("tau", causality=role.parameter, variability=fixed),
            Int32("steps", causality=role.output, variability=discrete),
            Boolean("high", causality=role.output, variability=discrete),
        ]:
            self.register_variable(variable)

    def do_step(self, current_time, step_size):
        self.y += (self.u - self.y) * step_size / self.tau
        self.steps += 1
        self.high = self.y > 0.5
        return True
