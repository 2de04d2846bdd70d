"""The checksum of a provider's reply."""

import hashlib
from dataclasses import replace

from sglmidas.sources._batch import Batch


def signed(batch: Batch) -> Batch:
    """Take the checksum of what was learnt, as replies carry the day they were asked for."""
    learnt = batch.observations.drop("line").write_csv()
    if batch.outside.height:
        learnt += batch.outside.drop("line").write_csv()
    return replace(batch, sha256=hashlib.sha256(learnt.encode()).hexdigest())
