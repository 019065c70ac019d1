"""Model format 3: each section's header under its name, and its arrays as `section/array`."""

from sdcli.section import Section


def write(sections: dict[str, Section]) -> Section:
    return Section(
        {"sections": {name: section.header for name, section in sections.items()}},
        {
            f"{name}/{key}": array
            for name, section in sections.items()
            for key, array in section.arrays.items()
        },
    )


def read(file: Section) -> dict[str, Section]:
    sections = {name: Section(header) for name, header in file.header["sections"].items()}
    for path, array in file.arrays.items():
        name, key = path.split("/", 1)
        sections[name].arrays[key] = array
    return sections
