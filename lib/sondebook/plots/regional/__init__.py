"""The figures of ``sondebook trends``."""

from sondebook.core.offers import offer

__getattr__, __dir__, __all__ = offer(
    __name__,
    {
        "against_height": ["latitude_section", "trend_profiles"],
        "anomalies": ["anomaly_panels"],
        "stations": ["station_map"],
    },
)
