"""The fields of a profile that turn a weather file into the sun on the panels, or the wind at the hub."""

from ...format import Profile

SUN_FIELDS = ("tilt_deg", "azimuth_deg")
WIND_FIELDS = ("hub_height_m", "measured_height_m", "wind_shear")


def given(profile: Profile, fields: tuple[str, ...]) -> list[str]:
    return [field for field in fields if getattr(profile, field) is not None]
