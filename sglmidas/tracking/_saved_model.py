"""A fitted nowcasting model. MLflow keeps a copy of this file, which needs no sglmidas.

It takes rows of the design matrix, and gives the mean over the model's members of
intercept + coefficients · row, turned from logs into growth where a member was fitted in logs, and
into a probability where the target is 0 or 1.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from mlflow.models import set_model
from mlflow.pyfunc.model import PythonModel


class Nowcaster(PythonModel):
    def load_context(self, context: Any) -> None:
        content = Path(context.artifacts["coefficients"]).read_text(encoding="utf-8")
        self.members = json.loads(content)["members"]

    def predict(self, context: Any, model_input: pd.DataFrame, params: Any = None) -> np.ndarray:
        values = []
        for member in self.members:
            rows = model_input[member["columns"]].to_numpy(dtype=float)
            fitted = member["intercept"] + rows @ np.array(member["coef"])
            if member.get("probability") == "logistic":
                fitted = (1 + np.tanh(fitted / 2)) / 2
            elif member.get("probability") == "clipped":
                fitted = np.clip(fitted, 0, 1)
            values.append(100 * np.expm1(fitted / 100) if member["logs"] else fitted)
        return np.mean(values, axis=0)


set_model(Nowcaster())
