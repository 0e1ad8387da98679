"""All that is read or fetched: soundings, sonde histories, references and station lists.

A reader never alters a value, and says what it left out.
"""

from sondebook.core.offers import offer

__getattr__, __dir__, __all__ = offer(
    __name__,
    {
        "history.changes": ["break_agreement", "read_history"],
        "history.sonde_codes": ["resolve_code", "sonde_name"],
        "reference.series": ["reference_at"],
        "soundings.describe": ["MINIMUM_MONTHS", "describe", "months_of_data"],
        "soundings.gruan": ["read_gruan"],
        "soundings.merge": ["merge_profiles", "plan_stations"],
        "soundings.profiles": ["take_soundings"],
        "soundings.reading": ["read_file"],
    },
)
