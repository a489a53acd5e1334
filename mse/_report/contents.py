"""The report's sections, in order. Each is the module and the template of its name."""

from typing import NamedTuple

RUN = "results"


class Section(NamedTuple):
    """It is shown if the folder holds any of `needs`, or always if that is empty."""

    name: str
    title: str
    needs: tuple[str, ...] = (RUN,)


SECTIONS = [
    Section("introduction", "Introduction", needs=()),
    Section("decision", "Decision table"),
    Section("trade_offs", "Trade-offs"),
    Section("replicates", "Were there enough replicates?"),
    Section("trajectories", "What could happen"),
    Section("parts", "Fleets and areas"),
    Section("kobe", "Stock status: Kobe plots"),
    Section("distributions", "The range of outcomes"),
    Section("robustness", "Robustness"),
    Section("estimates", "What the assessments got wrong"),
    Section("circumstances", "Exceptional circumstances"),
    Section("priors", "What the answer rests on", needs=("prior_sensitivity",)),
    # What other commands found about the procedures follows the run's own findings.
    Section("stress", "Breaking points", needs=("stress",)),
    Section("threat_map", "Two threats together", needs=("threat_map",)),
    Section("tuning", "Tuning", needs=("tuning",)),
    Section("search", "The best settings, and the Pareto front", needs=("search",)),
    Section("yardstick", "How much is left on the table?", needs=("yardstick",)),
    Section("conclusions", "Conclusions", needs=()),
    Section("rules", "The procedures, and their shapes"),
    Section("statistics", "Every statistic"),
    Section("assessment", "The import, beside its file"),
    Section("fits", "Fits to the data"),
    # What other commands found about the fits follows the fits.
    Section("diagnostics", "Diagnostics of the fits", needs=("diagnostics",)),
    Section("provenance", "Provenance", needs=()),
]
