"""A backtest's comparison tables."""

from sglmidas._text import text_table
from sglmidas.nowcasting._context import Context
from sglmidas.nowcasting._results import scores_of


def comparison_text(context: Context, run_id: str) -> str:
    scores = scores_of(context, run_id).drop("run_id")
    return text_table(scores.columns, scores.iter_rows(), 3)
