"""One thing under several names, and strangers in a list."""

import numpy as np
import pytest
from checking import listed, messages, with_column

import sdcli


def column_of(rng, counts):
    return with_column(rng.permutation([text for text, count in counts.items() for _ in range(count)]))


def suggestions(table, rule="categories.variants"):
    cells = sdcli.check(table).cells
    return dict(cells[cells.rule == rule][["value", "suggestion"]].to_numpy().tolist())


@pytest.mark.parametrize(
    ("usual", "other"),
    [
        ("Düsseldorf", "Dusseldorf"),
        ("Newcastle upon Tyne", "Newcastle-upon-Tyne"),
        ("Oil & Gas", "Oil and Gas"),
        ("Netherlands", "The Netherlands"),
        ("Ada Lovelace", "Lovelace, Ada"),
        ("New Zealand", "N.Z."),
        ("United States of America", "USA"),
        ("United States", "U.S.A."),
        ("female", "F"),
        ("DE", "Deutsch"),
        ("Senior Director", "Sr. Director"),
        ("Military Hospital", "Mitylira Hospital"),
        ("Port Hospital", "Port Hopital"),
    ],
)
def test_the_rarer_name_is_listed_with_the_usual_one(usual, other, rng):
    assert suggestions(column_of(rng, {usual: 90, other: 60, "Chile": 70, "Kenya": 50})) == {other: usual}


@pytest.mark.parametrize(
    "names",
    [
        ["C", "C++", "C#"],
        ["A+", "A", "A-", "AA"],
        ["<5", ">5", "5"],
        ["1-5 days", "15 days", "1.5 days"],
        ["London - Paris", "Paris - London"],
        ["Man", "Manager", "Woman"],
        ["No", "None", "Yes"],
        ["NO", "NONE", "YES"],
        ["M", "Male", "Married"],
        ["N", "NE", "S", "SW"],
        ["m", "M"],
        ["Austria", "Australia", "Niger", "Nigeria"],
        ["Internet", "Internet Explorer"],
        ["trail", "trial"],
        ["y", "n", "nk"],
        ["F", "N"],
        ["II", "V", "VIII"],
        ["US", "USBlack"],
        ["QA Analyst", "QA"],
        ["काम", "कम", "कीम"],
    ],
    ids=" ".join,
)
def test_different_things_are_not_joined(names, rng):
    assert suggestions(column_of(rng, {name: 90 - 5 * k for k, name in enumerate(names)})) == {}


def test_a_column_may_shorten_all_its_words(rng):
    months = {"January": 40, "February": 40, "March": 40, "Jan": 9, "Feb": 9, "Mar": 9}
    assert suggestions(column_of(rng, months)) == {"Jan": "January", "Feb": "February", "Mar": "March"}


def test_a_few_short_first_names_are_other_people(rng):
    names = "Ben Benjamina Dan Danny Flo Flora Alice Henry Kim Liam Nadiya Prue Rahul Sophie Tamal Yan Zoe"
    assert suggestions(column_of(rng, dict.fromkeys(names.split(), 9))) == {}


def test_a_first_letter_in_either_case(rng):
    table = column_of(rng, {"Male": 80, "Female": 80} | dict.fromkeys("MmFf", 10))
    assert suggestions(table) == {"M": "Male", "m": "Male", "F": "Female", "f": "Female"}


def test_a_column_with_abbreviations_may_have_looser_ones(rng):
    states = {"NY": "New York", "CA": "California", "TX": "Texas"}
    assert (
        suggestions(column_of(rng, dict.fromkeys(states.values(), 50) | dict.fromkeys(states, 9))) == states
    )
    assert suggestions(column_of(rng, dict.fromkeys(states.values(), 50) | {"TX": 9})) == {}


def test_answers_in_two_styles(rng):
    assert suggestions(column_of(rng, {"yes": 90, "no": 80, "TRUE": 30, "N": 20})) == {
        "TRUE": "yes",
        "N": "no",
    }


def test_a_rare_name_with_one_more_word(rng):
    table = column_of(rng, {"Crypto": 99, "Retail": 90, "Crypto Currency": 3})
    assert suggestions(table) == {"Crypto Currency": "Crypto"}


def test_among_many_codes_first_letters_fit_by_chance(rng):
    codes = {a + b: 9 for a in "ABCDEFG" for b in "HIJKLMN"}
    assert suggestions(column_of(rng, codes | {"Alaska": 9})) == {}


def test_among_many_names_loose_initials_fit_by_chance(rng):
    firms = {f"{a}ast {b}ine": 12 for a in "BCFLMPV" for b in "DFLMNPW"}
    assert suggestions(column_of(rng, firms | {"FDA": 1})) == {}
    assert suggestions(column_of(rng, {"EUR": 40, "GBP": 30, "TRY": 2, "Tuition Refund": 2})) == {}


def test_the_counts_are_those_of_all_rows_and_a_name_outside_the_sample_is_found(rng):
    counts = {"New Zealand": 40_000, "Chile": 30_000, "NZ": 900, "Kenya": 9000}
    rare = ["New-Zealand", "New_Zealand", "(New Zealand)", "'New Zealand'"]
    table = column_of(rng, counts | dict.fromkeys(rare, 1))
    result = sdcli.check(table, skip=["rows"])
    assert "['New Zealand' (40,000), 'NZ' (900)" in result.findings[-1].message
    assert set(result.cells.value) == {"NZ", *rare}


def test_strangers_in_a_short_list_are_counted(rng):
    table = column_of(rng, {"Basic": 900, "Premium": 100, "Over 18": 2, "see the notes of Tuesday": 1})
    (message,) = messages(table)
    assert message.startswith(
        "x is mostly 'Basic' or 'Premium', but not in 3 rows ('Over 18', 'see the notes"
    )


@pytest.mark.parametrize(
    ("counts", "strangers"),
    [
        ({"Manhattan": 900, "Queens": 400, "Bronx": 140, "Staten Island": 2}, []),
        ({"Female": 60, "Male": 60, "Other": 1}, []),
        ({"Female": 300, "Male": 300, "Kansas": 1}, ["Kansas"]),
        ({"red": 300, "blue": 90, "teal": 20, "pink": 6, "sky blue 2": 1}, []),
    ],
    ids=["it recurs", "too few rows to tell", "once among hundreds", "a long tail"],
)
def test_a_rare_value_is_no_stranger(counts, strangers, rng):
    assert list(suggestions(column_of(rng, counts), "categories.stranger")) == strangers


def test_sentences_numbers_and_signs_among_names(rng):
    countries = [
        "Chile",
        "Kenya",
        "Japan",
        "Norway",
        "Brazil",
        "Canada",
        "Egypt",
        "India",
        "France",
        "Ghana",
        "Peru",
        "Spain",
        "Togo",
        "Cuba",
    ]
    strangers = ["I travel all over the world for my job", "Canada B1P 6L2", ","]
    cells = [*strangers, "Papua New Guinea", *np.repeat(countries, 120 // np.arange(1, 15) ** 2 + 3)]
    assert listed(with_column(cells)) == {"categories.stranger": [0, 1, 2]}


def test_escapes_of_the_web_are_mended_but_not_in_addresses(rng):
    cells = ["Cura%C3%A7ao", "Marks &amp; Spencer", "https://a.org/Cura%C3%A7ao", "50%20", *"abcdef"]
    assert suggestions(with_column(cells), "format.escaped") == {
        "Cura%C3%A7ao": "Curaçao",
        "Marks &amp; Spencer": "Marks & Spencer",
    }
