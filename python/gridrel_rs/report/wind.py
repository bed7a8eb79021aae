"""The tables of a wind forecast."""

from itertools import pairwise

from ..wind import WindForecast
from .sheet import Column, Sheet, fixed, percent


def forecast(wind: WindForecast) -> list[Sheet]:
    classes = [f"{low:g} to {high:g}" for low, high in pairwise(wind.edges_m_s)]
    columns = [Column("Wind m/s"), Column(f"Forecast {wind.year} h", fixed(0))]
    note = f"From the records of {wind.past_years[0]} to {wind.past_years[-1]}."
    note += f" Their persistence is {wind.persistence:.3f}."
    sheets = [Sheet(columns, list(zip(classes, wind.hours, strict=True)), note)]
    if score := wind.score:
        hours = {
            "Recorded": score.actual_h,
            "Grey": score.grey_h,
            "Weibull": score.weibull_h,
            "Past mean": score.mean_h,
        }
        errors = {
            "Grey predictor": score.grey_error,
            "Weibull fit": score.weibull_error,
            "Mean of past years": score.mean_error,
        }
        columns = [Column(f"Check on {score.year}"), *(Column(f"{name} h", fixed(0)) for name in hours)]
        sheets += [
            Sheet(columns, list(zip(classes, *hours.values(), strict=True))),
            Sheet(
                [Column("Method"), Column("Error", percent())],
                list(errors.items()),
                f"Absolute error over the classes, as a share of the hours of {score.year}.",
            ),
        ]
    return sheets
