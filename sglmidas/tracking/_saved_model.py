"""A fitted nowcasting model. MLflow keeps a copy of this file, which needs no sglmidas.

It takes rows of the design matrix, and gives the mean over the model's members of
intercept + coefficients · row, turned from logs into growth where a member was fitted in logs, and
into a probability where the target is 0 or 1. It keeps the shift by which that day's nowcast was
made to agree with published levels, if it was, and the target's floor and cap.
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
        self.model = json.loads(content)

    def predict(self, context: Any, model_input: pd.DataFrame, params: Any = None) -> np.ndarray:
        values = []
        for member in self.model["members"]:
            rows = model_input[member["columns"]].to_numpy(dtype=float)
            fitted = member["intercept"] + rows @ np.array(member["coef"])
            if member.get("probability") == "logistic":
                fitted = (1 + np.tanh(fitted / 2)) / 2
            elif member.get("probability") == "clipped":
                fitted = np.clip(fitted, 0, 1)
            values.append(100 * np.expm1(fitted / 100) if member["logs"] else fitted)
        shares = [member.get("share", 1.0) for member in self.model["members"]]
        value = np.average(values, axis=0, weights=shares) + self.model.get("shift", 0.0)
        return np.clip(value, self.model.get("floor", -np.inf), self.model.get("cap", np.inf))


set_model(Nowcaster())
