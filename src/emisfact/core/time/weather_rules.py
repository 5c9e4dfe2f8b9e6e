"""Rules that move an emitter's mass to the hours whose weather raises dust."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from emisfact.common.arrays import Floats, Mask, ratio, sums
from emisfact.core.time.calendar import Calendar
from emisfact.core.time.weather import Weather

WET_MM = 0.254  # 0.01 inch, as in AP-42 chapter 13.2
# AP-42 section 13.2.4, equation 1, and the winds of the tests behind it.
HANDLING_EXPONENT, HANDLING_WINDS = 1.3, (0.6, 6.7)


@dataclass(frozen=True)
class WeatherRule:
    """The weight of an hour with a wind of u m/s at 10 m: uⁿ, or with `excess` (u − threshold)ⁿ.

    It is 0 at or below the `threshold`, in a wet hour or day, and where the wind is unknown.
    """

    name: str
    threshold: float | None = None
    exponent: float = 0.0
    excess: bool = False
    handling: bool = False
    dry: Literal["day", "hour"] | None = None

    @property
    def uses_wind(self) -> bool:
        return self.threshold is not None or bool(self.exponent) or self.handling

    def weights(self, weather: Weather) -> Floats:
        weights, speed = np.ones(len(weather.times)), weather.speed_at_10m
        if self.handling:
            # Material is still dropped in a calm, so that counts as the lightest wind tested.
            weights = np.maximum(speed, HANDLING_WINDS[0]) ** HANDLING_EXPONENT
        elif self.exponent:
            base = speed - (self.threshold or 0.0) if self.excess else speed
            weights = np.maximum(base, 0.0) ** self.exponent
        if self.threshold is not None:
            weights = weights * (speed > self.threshold)
        if self.dry:
            weights = weights * ~is_wet(weather, self.dry)
        return np.nan_to_num(weights)

    def apply(self, level: Floats, calendar: Calendar) -> Floats:
        """Return the activity weighted by the weather, with the same total.

        Hours that the weather does not cover stay as they are. If the rule leaves none of the
        others, all of them are 0.
        """
        assert calendar.weather is not None
        has_weather = calendar.weather_rows >= 0
        weighted = level * self.weights(calendar.weather)[calendar.weather_rows] * has_weather
        return np.where(has_weather, weighted * ratio(level @ has_weather, weighted.sum()), level)


def is_wet(weather: Weather, span: Literal["day", "hour"]) -> Mask:
    millimetres = np.nan_to_num(weather.precipitation)
    if span == "day":
        day = np.unique(weather.times.astype("M8[D]"), return_inverse=True)[1]
        millimetres = sums(day, millimetres)[day]
    # AERMET writes two decimals, so the 0.254 mm of a rain gauge's one tip stands as 0.25.
    return millimetres >= round(WET_MM, 2) - 1e-9
