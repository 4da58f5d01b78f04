"""The [electrodes] table: what the arrangements that are compared have in common. docs/electrodes.md describes each key."""

from cuffspice.design.table import FormulaField, Table


class ElectrodesTable(Table):
    amp_noise: FormulaField = 5e-9
    amp_current_noise: FormulaField = 0.15e-12
    cmrr: FormulaField = 1e5
    gain_error: FormulaField = 1e-3
    input_capacitance: FormulaField = 10e-12
    contact_resistance: FormulaField = 3142.0
    contact_spread: FormulaField = 0.2
    placement: FormulaField = 50e-6
    rings: FormulaField = 7.0
    winding: FormulaField = 2.1
    turns: FormulaField = 5.0
