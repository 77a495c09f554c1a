"""The report page of an analysis: that of a run, with what only outside data has as notes."""

from pathlib import Path

from msgspec.structs import replace

from ...protocols.explanation import p_text
from ...protocols.result import Result
from ..reports.result_page import write_report

FIGURES = {
    "itt.log10_p": "The p-value over every trial",
    "analysis.eberhard.log10_p": "Eberhard's test",
    "selected.log10_p_adjusted": "The p-value of the pairs against their bound",
    "selected.adjusted_bound": "The bound for pairs",
    "selected.log10_p_standard": "The conventional test",
}


def write_analysis(result: Result, path: Path) -> None:
    analysis, notes = result.analysis, list(result.notes)
    assert analysis is not None
    if (j := analysis.eberhard) is not None:
        notes.append(f"Eberhard's J = {j.J:.4g} +- {j.stderr:.2g} (p = {p_text(j.log10_p)}).")
    notes += [f"{FIGURES[key]} assumes {text}." for key, text in analysis.assumptions.items()]
    write_report(replace(result, notes=notes), path, curve=analysis.curve)
