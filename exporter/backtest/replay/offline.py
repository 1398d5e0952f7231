"""Puts the papers' batch forms behind the sidecar's policy and episodes."""

from collections.abc import Sequence

from detectors.registry import judge_offline
from detectors.verdicts import Rows
from exporter.scoring import policy
from exporter.scoring.admission import Admitted
from exporter.scoring.labels import Series
from exporter.scoring.runner import DetectorRunner, Failed


class OfflineRunner(DetectorRunner):
    """For a tracker that is fed one series, whole and once."""

    def judge(self, admitted: Admitted, roster: Sequence[Series | None], failed: Failed) -> Rows:
        rows = judge_offline(self._parameters, admitted.timestamps, admitted.values)
        if not self.model.has_band:
            policy.expect_medians(rows, admitted.runs, self._median_windows, self._median_counts)
        return rows
