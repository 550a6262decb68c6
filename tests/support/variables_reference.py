"""The tables of docs/variables.md. To print them: python tests/support/variables_reference.py"""

from coldspace.catalog.instruments.registry import get_sensor
from coldspace.catalog.method import Method
from coldspace.catalog.variables import sum_variables, variables

IMAGER, SOUNDER = get_sensor("noaa19-avhrr-gac"), get_sensor("noaa19-amsua")


def either(imager, sounder):
    """One text for both, with the words in which they differ as [imager's / sounder's]."""
    if imager == sounder:
        return imager
    first, second = imager.split(), sounder.split()
    start = next(index for index, (a, b) in enumerate(zip(first, second, strict=False)) if a != b)
    end = next(index for index, (a, b) in enumerate(zip(first[::-1], second[::-1], strict=False)) if a != b)
    a, b = (" ".join(words[start : len(words) - end]) for words in (first, second))
    comma = "," * a.endswith(",")
    return " ".join(
        [*first[:start], f"[{a.rstrip(',')} / {b.rstrip(',')}]{comma}", *first[len(first) - end :]]
    )


def described(imager, sounder):
    for (name, variable), other in zip(imager.items(), sounder.values(), strict=True):
        dims = either(", ".join(variable.dims), ", ".join(other.dims))
        meaning = either(variable.long_name, other.long_name)
        if variable.flag_meanings:
            meaning += ": " + ", ".join(
                f"{code} `{word}`" for code, word in enumerate(variable.flag_meanings)
            )
        yield name, dims, variable.units, meaning


def figures_table():
    both = described(*(variables(sensor, Method(), "orbits") for sensor in (IMAGER, SOUNDER)))
    rows = (f"| `{name}` | {dims} | {units} | {meaning} |" for name, dims, units, meaning in both)
    return "\n".join(["| Name | Dimensions | Units | Meaning |", "|---|---|---|---|", *rows])


def sums_table():
    both = described(*(sum_variables(sensor, Method()) for sensor in (IMAGER, SOUNDER)))
    rows = (f"| `{name}` | {dims} | {meaning} |" for name, dims, _, meaning in both)
    return "\n".join(["| Name | Dimensions | Sum of |", "|---|---|---|", *rows])


if __name__ == "__main__":
    print(figures_table(), sums_table(), sep="\n\n")
