"""RHARM (Madonna et al. 2022): physics for the recent sondes, statistics for earlier years.

`stage_one` and `stage_two` are the paper's two stages, and `recipe` puts the steps in order.
"""

from sondebook.core.offers import offer

__getattr__, __dir__, __all__ = offer(
    __name__,
    {
        "recipe": ["RHARM", "RHARM_SERIES", "RHARM_STAGE_ONE"],
        "stage_one.gruan_like": ["StageOneSettings"],
        "stage_one.paired_flights": ["sonde_table"],
        "stage_two.breaks": ["CUSUM", "at_restart", "find_rharm_breaks", "level_coherence", "scan"],
        "stage_two.cusum": ["alarms", "cusum"],
        "stage_two.level_series": ["StageTwoSettings"],
        "stage_two.periods": ["estimate_periods", "fit_trend"],
        "stage_two.series": ["split_record"],
    },
)
