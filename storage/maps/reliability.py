"""The reliability diagram: of the pixels given some confidence, how many were clear."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

from processors.confidence.skill import Skill

_STYLES = {"main": {"color": "#0b6e99", "marker": "o"}, "logistic": {"color": "#d1761a", "marker": "s"}}


def draw_reliability(path: Path, skills: Mapping[str, Mapping[str, Skill]], *, caption: str) -> None:
    """Draw the reliability diagram of `skills`, which is keyed by "night" or "day", and then by model."""
    figure = Figure((1 + 4.6 * len(skills), 5.4), 110, layout="constrained")
    figure.suptitle(f"Reliability on held-out pixels\n{caption}", parse_math=False, size=11)
    for axes, (daynight, models) in zip(figure.subplots(1, len(skills), squeeze=False)[0], skills.items(), strict=True):
        axes.plot([0, 1], [0, 1], color="#888888", linestyle=":", label="perfect")
        for name, skill in models.items():
            label = f"{name}: AUC {skill.auc:.3f}, Brier {skill.brier:.3f}"
            axes.plot(skill.mean_scores, skill.clear_shares, label=label, **_STYLES[name])
        axes.set(title=daynight, xlabel="clear-sky confidence", ylabel="share labelled clear")
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left", fontsize=9)
    figure.savefig(path, format="png")
