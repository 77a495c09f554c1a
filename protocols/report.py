"""A result as one screen of plain text: the verdict first, then the figures."""

import textwrap

from .chsh import LARGEST_S
from .explanation import formula, p_text
from .result import Result
from .text import counted, printable

WIDTH = 80


def report(result: Result) -> str:
    parts = [paragraph(result.summary)]
    if result.forfeit is not None and result.forfeit.traceback:
        parts.append(textwrap.indent(printable(result.forfeit.traceback, 8000, lines=True), "  | "))
    if result.trials != 0:
        parts += [_heading(result), _views(result), _setting_pairs(result)]
    remarks = [paragraph(note, "* ") for note in result.notes]
    parts.append("\n".join(remarks + _conduct(result)))
    return "\n\n".join(part for part in parts if part)


def paragraph(text: str, bullet: str = "") -> str:
    """Anyone's text, made safe for a terminal and wrapped to its width."""
    return textwrap.fill(
        printable(text, 4000),
        WIDTH,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_on_hyphens=False,
        break_long_words=False,
    )


def number(value: float | None, form: str = ".3f") -> str:
    return "-" if value is None else format(value, form)


def _heading(result: Result) -> str:
    facts = [f"{key}={value}" for key, value in result.parameters.items()]
    facts += [result.protocol] if result.protocol else []
    if result.rules is not None:
        options = {"window": result.rules.window, "slot": result.rules.slot}
        facts += [f"{name} {value:g}" for name, value in options.items() if value is not None]
    if result.trials is not None:
        rounds = f" in {counted(result.rounds, 'round')}" if result.rounds else ""
        facts.append(counted(result.trials, "trial") + rounds)
    return paragraph(f"{result.participant}: {', '.join(facts)}")


def _views(result: Result) -> str:
    itt, selected = result.itt, result.selected
    bound = number(selected.adjusted_bound)
    if (selected.adjusted_bound or 0) >= LARGEST_S:
        bound += " (no constraint)"
    name = "4/eta-2" if result.protocol == "pulsed" else "6/gamma-4"
    rows = [
        ("", "S", "local bound", "p-value", ""),
        ("every trial", _estimate(itt.S, itt.stderr), "2", p_text(itt.log10_p), itt.test or ""),
        (
            "pairs only",
            _estimate(selected.S, selected.stderr),
            bound,
            p_text(selected.log10_p_adjusted),
            "" if selected.log10_p_adjusted is None else f"betting, {name}",
        ),
        ("", "", "2", p_text(selected.log10_p_standard), "conventional (!)"),
    ]
    return "\n".join([*columns(rows), "  (!) assumes fair sampling and independent trials"])


def _setting_pairs(result: Result) -> str:
    selected, rules = result.selected, result.rules
    if selected.correlations is None:
        return ""
    places = [(x, y) for x in (0, 1) for y in (0, 1)]
    labels = [
        f"E{x}{y}" + (f" {rules.alice_angles[x]:g},{rules.bob_angles[y]:g}" if rules else "")
        for x, y in places
    ]
    correlations = [number(selected.correlations[x][y], "+.3f") for x, y in places]
    facts = [f"S = {formula(result.signs)}", counted(selected.pairs or 0, "pair")]
    if selected.efficiency is not None:
        facts.append(f"efficiency {selected.efficiency:.3f}")
    if result.diagnostics.pairs_across_emissions:
        facts.append(f"{result.diagnostics.pairs_across_emissions:,} across emissions")
    rows = [("angles" if rules else "", *labels), ("pairs only", *correlations)]
    return "\n".join([*columns(rows), paragraph("; ".join(facts), "  ")])


def _conduct(result: Result) -> list[str]:
    if result.seed is None:
        return []
    audit = {None: "could not be run", True: "passed", False: "failed"}
    secret = "fresh" if result.fresh_secret else "chosen"
    return [
        f"Isolation: {result.isolation}. Audit: "
        f"{audit[result.audit.passed] if result.audit else 'not run'}. "
        f"Secret: {secret}; to replay, add",
        f"  --seed {result.seed}",
    ]


def columns(rows: list[tuple[str, ...]]) -> list[str]:
    """Rows of cells as indented lines, with the columns aligned."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  " + "  ".join(c.ljust(w) for c, w in zip(row, widths, strict=True)).rstrip()
        for row in rows
    ]


def _estimate(value: float | None, stderr: float | None) -> str:
    if value is None or stderr is None:
        return "-"
    digits = 3 if stderr >= 0.002 else 4 if stderr >= 0.0002 else 7
    return f"{value:.{digits}f} +- {stderr:.{digits}f}"
