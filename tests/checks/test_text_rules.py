"""The finer points of the rules on a feed's text: categories, codes and garbled or repeated values."""

import numpy as np
import pandas as pd
import pytest
from checking import (
    codes,
    findings_in,
    fit,
    fit_with,
    in_part,
    level_of,
    message_of,
    orders,
    spoilt,
)


@pytest.mark.slow
def test_a_new_form_of_code_fails_unless_the_column_has_several_or_counts(rng):
    one, other, new = codes(rng, "AB-{}"), codes(rng, "{}/X"), codes(rng, "Q{}Q")
    batch = fit_with(
        rng,
        part=one,
        either=lambda day, n: np.where(np.arange(n) % 2, one(day, n), other(day, n)),
        ticket_id=codes(rng, "{}"),
        padded_id=codes(rng, "0{}"),
    )
    for column, share, cells, level in [
        ("part", 0.2, new, "fail"),
        ("part", 0.01, new, "warn"),
        ("either", 0.2, new, "warn"),
        ("either", 0.8, new, "fail"),
        ("ticket_id", 1, codes(rng, "{}", 100, 999), "warn"),
        ("padded_id", 1, codes(rng, "{}"), "fail"),
    ]:
        changed = batch.assign(**{column: in_part(batch[column], share, pd.Series(cells(0, 150)))})
        assert level_of("format.code", changed) == level, (column, share)


def test_a_few_categories_have_no_form(rng):
    batch = fit_with(rng, size=codes(rng, "S-{}", 1, 5))
    assert (
        level_of("format.code", batch.assign(size=in_part(batch["size"], 0.3, "XL")), "--warn", "categories")
        is None
    )


@pytest.mark.slow
@pytest.mark.parametrize(("text", "level"), [("redacted", "fail"), ("name 7", "warn")])
def test_a_busy_customer_warns_and_a_word_for_nothing_fails(text, level, rng):
    batch = fit_with(rng, n=500, customer=codes(rng, "name {}", 0, 900))
    repeated = batch.assign(customer=in_part(batch.customer, 0.2, text))
    assert level_of("format.repeated", repeated) == level


@pytest.mark.parametrize(
    ("n_usual", "n_garbled", "n_sound", "level"),
    [(0, 5, 0, "fail"), (0, 2, 0, "warn"), (0, 5, 5, "warn"), (3, 10, 0, None), (3, 60, 0, "fail")],
)
def test_garbled_text_counts_beyond_what_people_paste(n_usual, n_garbled, n_sound, level, rng):
    def notes(n_garbled, n_sound=0):
        texts = ["cafÃ©"] * n_garbled + ["café"] * n_sound + ["shop"] * 150
        return [f"{text} {rng.integers(10**6)}" for text in texts[:150]]

    batch = fit_with(rng, note=lambda day, n: notes(n_usual))
    assert level_of("format.garbled", batch.assign(note=notes(n_garbled, n_sound))) == level


def test_a_long_list_is_never_complete(rng):
    batch = fit_with(rng, 5, 700, part=lambda day, n: [f"{'x' * (k % 9 + 3)} part {k}" for k in range(n)])
    assert (
        level_of("categories.unseen", batch.assign(part=in_part(batch.part, 0.2, batch.part + " new")))
        == "warn"
    )


@pytest.mark.slow
def test_a_column_of_codes_with_many_exceptions_has_no_one_form(rng):
    def parts(day, n):
        others = [f"{'x' * (k % 7 + 1)}/{'9' * (k // 7 + 1)}" for k in rng.integers(70, size=n)]
        return in_part(pd.Series(codes(rng, "AB-{}")(day, n)), 0.04, pd.Series(others))

    batch = fit_with(rng, n=1000, n_days=6, part=parts)
    assert (
        level_of("format.code", batch.assign(part=in_part(batch.part, 0.3, "Q" + batch.order_id.astype(str))))
        is None
    )


def test_a_few_past_codes_show_no_form(rng):
    batch = fit_with(rng, n=8, n_days=5, part=codes(rng, "AB-{}"))
    assert level_of("format.code", batch.assign(part=codes(rng, "Q{}Q")(0, 8))) is None


@pytest.mark.slow
def test_a_text_that_has_had_busy_days_may_have_another(rng):
    def names(share):
        return in_part(pd.Series(codes(rng, "name {}", 0, 900)(0, 500)), share, "name 7")

    batch = fit_with(rng, n=500, customer=lambda day, n: names(0.05))
    assert level_of("format.repeated", batch.assign(customer=names(0.3))) is None


@pytest.mark.slow
def test_a_column_of_many_forms_holds_no_codes(rng):
    def parts(day, n):
        return [f"{rng.integers(10, 99)}{'-/.:_+#='[k % 8]}{rng.integers(10, 99)}" for k in range(n)]

    batch = fit_with(rng, part=parts)
    assert level_of("format.code", batch.assign(part=batch.part + "~")) is None


@pytest.mark.slow
def test_new_values_fail_in_an_open_column_once_they_fill_most_rows(rng):
    def products(day, n):
        return [f"{'x' * (k % 9 + 3)} part {k}" for k in rng.integers(700 + 5 * day, size=n)]

    batch = fit_with(rng, 6, 700, part=products)
    said = message_of("categories.unseen", batch.assign(part=in_part(batch.part, 0.7, "new " + batch.part)))
    assert "No row holds" not in said
    assert level_of("categories.unseen", pd.read_csv("today.csv")) == "fail"


def test_a_closed_list_fails_on_one_more_value_and_names_what_it_replaces(rng):
    batch = fit_with(rng, 6)
    assert level_of("categories.unseen", batch.assign(channel=in_part(batch.channel, 0.1, "post"))) == "fail"
    said = message_of("categories.unseen", batch.replace("web", "site"))
    assert said.endswith("usually no rows hold a new value. No row holds 'web'.")


def test_a_short_history_of_rare_values_may_have_missed_many(rng):
    def towns(n, n_rare):
        return pd.DataFrame(
            {"town": spoilt(["Ayr"] * n, *(f"{k} End" for k in rng.integers(10**6, size=n_rare)))}
        )

    fit([towns(200, n_rare).assign(kg=rng.normal(9, 1, 200)) for n_rare in (150, 0, 0, 0, 0)])
    assert level_of("categories.unseen", towns(200, 30).assign(kg=rng.normal(9, 1, 200))) is None


def test_a_column_without_values_so_far_has_no_new_ones(rng):
    batch = fit_with(rng, 6, note=lambda day, n: None)
    assert level_of("categories.unseen", batch.assign(note=batch.channel)) is None


def test_only_numbers_can_be_a_counter_that_starts_again(rng):
    batch = fit_with(rng, 6, ticket_id=codes(rng, "{}"), part=codes(rng, "AB-{}"))
    assert level_of("format.code", batch.assign(ticket_id=codes(rng, "Q{}")(0, 150))) == "fail"
    assert level_of("format.code", batch.assign(part=codes(rng, "{}")(0, 150))) == "fail"
    said = message_of("format.code", batch.assign(part=[*batch.part[:100], *codes(rng, "{}")(0, 50)]))
    assert said.endswith(f"Usual values have the form of '{batch.part[0]}'.")


def test_names_and_phrases_have_no_form(rng):
    def names(day, n):
        return ["".join(rng.choice(list("abcdefgh"), rng.integers(3, 9))) for _ in range(n)]

    batch = fit_with(rng, 6, name=names)
    assert level_of("format.code", batch.assign(name=batch.name + "-7")) is None


def test_a_stray_code_does_not_make_its_form_usual(rng):
    batch = fit_with(rng, 6, part=lambda day, n: spoilt(codes(rng, "AB-{}")(day, n), "Q12345Q"))
    assert level_of("format.code", batch.assign(part=codes(rng, "Q{}Q")(0, 150))) == "fail"


@pytest.mark.slow
def test_a_form_stays_usual_through_a_batch_without_it(rng):
    one, other = codes(rng, "AB-{}"), codes(rng, "Q{}Q")
    batch = fit_with(rng, 8, part=lambda day, n: other(day, n) if day in (0, 8) else one(day, n))
    assert level_of("format.code", batch) is None


def test_a_repeated_text_fails_where_none_ever_repeated_and_needs_eight_rows(rng):
    batch = fit_with(rng, 6, token=codes(rng, "t{}", 10**8, 10**9))
    assert (
        level_of("format.repeated", batch.assign(token=in_part(batch.token, 0.2, batch.token[0]))) == "fail"
    )
    assert level_of("format.repeated", batch[:20].assign(token=in_part(batch.token, 7 / 150, "null"))) is None
    assert (
        level_of("format.repeated", batch.assign(token=in_part(batch.token, 8 / 150, batch.token[0]))) is None
    )


def test_a_row_that_is_there_again_and_again_is_no_repeated_text(rng):
    batch = fit_with(rng, 6, token=codes(rng, "t{}", 10**8, 10**9))
    assert level_of("format.repeated", batch.iloc[[0] * 40 + list(range(40, 150))]) is None


def test_chance_is_no_excuse_for_the_first_garbled_text_in_a_small_batch(rng):
    batch = fit_with(rng, 6, guest=lambda day, n: rng.choice(["Ann", "Bob"], n))[:20]
    assert level_of("format.garbled", batch.assign(guest=spoilt(batch.guest, *["RenÃ©"] * 3))) == "fail"


def test_a_blank_is_no_unreadable_date_and_no_new_category(rng):
    batch = fit_with(rng, 6)
    channel = in_part(batch.channel, 0.2, "post").mask(batch.index == 149)
    batch.assign(channel=channel, time=batch.time.mask(batch.index < 60)).to_csv("today.csv", index=False)
    counts = {each["rule"]: each["count"] for each in findings_in("today.csv")}
    assert counts == {"blanks.more": 60, "categories.unseen": 30}


def test_rare_forms_of_the_first_batch_show_how_many_to_expect(rng):
    def batch(day, n_odd):
        odd = ["X" * (k + 1) + "/" * (k % 3) for k in range(n_odd)]
        return orders(rng, day, 400).assign(sku=spoilt(codes(rng, "AB-{}")(day, 400), *odd))

    fit([batch(0, 0)])
    assert level_of("format.code", batch(1, 60)) == "fail"
    fit([batch(0, 30)])
    assert level_of("format.code", batch(1, 60)) is None
