"""Whose number a row holds, in which country, and whether they agreed."""

import pytest

from campaigns.contacts import importing
from campaigns.contacts.files.cells import BadFile

pytestmark = pytest.mark.once
A, B, C = "+358401234567", "+358501234567", "+358441234567"


@pytest.mark.parametrize(
    ("heading", "norway", "ukraine"),
    [
        ("Country code", "+47", "+380"),
        ("Phone country code", "47", "00380"),
        ("Dialling code", "Norway (+47)", "380.0"),
        ("Prefix", "47", "380"),
        ("Suuntanumero", "47", "380"),
        ("Anything", "+47", "+380"),
        ("Market", "Norway", "Ukraine"),
        ("Default Address Country Code", "NO", "ua"),
        ("MailingCountry", "NOR", "UKR"),
        ("Maa", "Norja", "Ukraina"),
        ("Landskode", "47", "380"),
        ("Land", "Norge", "UKRAINA"),
        ("País", "Noruega", "Ucrania"),
        ("Країна", "Норвегія", "Україна"),
        ("Код страны", "Норвегия", "Украина (UA)"),
    ],
)
def test_each_row_is_read_in_its_own_country(understood, heading, norway, ukraine):
    people, left_out = understood(f"{heading};Mobile\n{norway};40612345\n{ukraine};0501234567")
    assert (set(people), left_out) == ({"+4740612345", "+380501234567"}, {})


@pytest.mark.parametrize("countries", [("+47", "+380"), ("NO", "UA"), ("Norway", "Ukraine")])
def test_a_country_column_needs_no_heading(understood, countries):
    people, _left_out = understood("Kari,{},406 12 345\nOlena,{},050 123 4567".format(*countries))
    assert set(people) == {"+4740612345", "+380501234567"}


def test_a_calling_code_wins_over_an_address(understood):
    assert list(understood("country,dial code,phone\nFinland,+47,40612345")[0]) == ["+4740612345"]


@pytest.mark.parametrize(
    "content",
    [
        "country of birth,phone\nUkraine,0501234567",
        "language,phone\nUA,0501234567",
        "code,phone\n380,0501234567",
        "Chad,0501234567",
        "Phone with country code,name\n0501234567,Aino",
    ],
)
def test_other_columns_are_not_taken_for_the_country(understood, content):
    assert list(understood(content)[0]) == [B]


def test_a_row_whose_country_is_in_doubt_is_rejected(understood):
    rows = ["Atlantis,0401234567", "Atlantis,+358501234567", "Norway,99123456", ",40612345", ",0441234567"]
    people, left_out = understood("\n".join(["country,phone", *rows, "Sweden,040 1234568"]))
    assert set(people) == {B, C, "+4799123456"}
    assert "“Atlantis” is not known" in left_out[2]
    assert "+35840612345 or +4740612345" in left_out[5] and "+46401234568 or +358401234568" in left_out[7]


def test_a_number_that_fits_two_countries_is_settled_only_by_its_whole_column(understood):
    coded = "sms\n4799123456\n358401234567\n46701234567\n447400123456"
    assert "+4799123456" in understood(coded)[0]
    assert "could be" in understood(coded + "\n0501234567")[1][2]


@pytest.mark.parametrize(
    ("heading", "stays", "leaves"),
    [
        ("Accepts SMS Marketing", "yes", "no"),
        ("Email and SMS consent", "TRUE", "FALSE"),
        ("SMS", "✓", "✗"),
        ("sms_opt_in", "1", "0"),
        ("SMS marketing consent", "SUBSCRIBED", "NEVER_SUBSCRIBED"),
        ("SMS_BLACKLISTED", "No", "Yes"),
        ("DoNotCall", "", "x"),
        ("Text opt-in?", "Yes please", "No, thanks"),
        ("SMS status", "active", "inactive"),
        ("SMS consent", "2024-03-05", "no"),
        ("Можно отправлять смс", "да", "нет"),
        ("Consent to be contacted by SMS", "yes", "no"),
        ("Do not call or email", "no", "yes"),
        ("No SMS", "n", "y"),
        ("Not opted out", "yes", "no"),
        ("SMS opt-out", "Subscribed", "Opted out"),
        ("Unsubscribed at", "", "2024-03-05 10:00"),
        ("Status", "active", "unsubscribed"),
        ("Status", "no show", "Do not contact"),
        ("List state", "subscribed", "unsubscribed"),
        ("Tekstiviestilupa", "kyllä", "ei"),
        ("Markkinointikielto", "EPÄTOSI", "TOSI"),
        ("Saa lähettää tekstiviestejä", "K", "E"),
        ("Samtykke SMS", "ja", "nei"),
        ("Reservert mot reklame", "nei", "ja"),
        ("Acepta SMS", "Sí", "No"),
        ("No llamar", "no", "sí"),
        ("Estado", "alta", "baja"),
        ("Згода на SMS", "так", "ні"),
        ("Не турбувати", "ні", "так"),
        ("Согласие на рассылку", "да", "нет"),
        ("Чёрный список", "нет", "да"),
        ("Статус", "подписан", "отписался"),
    ],
)
def test_those_who_said_no_are_left_out(understood, heading, stays, leaves):
    people, left_out = understood(f"phone;{heading}\n{A};{stays}\n{B};{leaves}")
    assert (list(people), list(left_out)) == ([A], [3]) and "said no" in left_out[3]


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        ("Accepts Email Marketing", "no"),
        ("Unsubscribed from all email", "true"),
        ("EMAIL_BLACKLISTED", "Yes"),
        ("Email status", "unsubscribed"),
        ("Sähköpostilupa", "ei"),
        ("Samtykke e-post", "nei"),
        ("Acepta correo", "no"),
        ("Згода на e-mail", "ні"),
        ("Отписан от почты", "да"),
        ("Newsletter", "no"),
        ("SMS verified", "no"),
        ("Tax exempt", "no"),
        ("Status", "no"),
        ("Status", "declined"),
        ("Order status", "declined"),
        ("Marketing source", "radio"),
        ("Opt-in time", "2024-03-05"),
        ("Bus stop", "1"),
        ("Subscriber ID", "0"),
        ("No. of SMS", "1"),
        ("Reservasjon", "2024-03-05"),
        ("Subscription", "Gold"),
    ],
)
def test_other_columns_are_not_taken_for_consent(understood, heading, value):
    assert list(understood(f"phone;{heading}\n{A};{value}")[0]) == [A]


def test_a_column_about_sms_outweighs_a_general_one_but_not_a_ban(understood):
    rows = f"phone,Accepts Marketing,Accepts SMS Marketing,Do not call\n{A},no,yes,\n{B},yes,no,\n{C},yes,yes,yes"
    assert list(understood(rows)[0]) == [A]


def test_an_unclear_answer_is_rejected_and_no_answer_only_on_request(understood):
    content = f"phone,consent\n{A},yes\n{B},\n{C},ask later"
    people, left_out = understood(content)
    assert set(people) == {A, B} and "not clear" in left_out[4]
    assert list(understood(content, require_consent=True)[0]) == [A]


@pytest.mark.parametrize(("heading", "usual", "last"), [("Do not text", "", "yes"), ("Status", "new", "unsubscribed")])
def test_the_only_no_may_be_far_down(understood, monkeypatch, heading, usual, last):
    monkeypatch.setattr("campaigns.contacts.files.layout.SAMPLE_ROWS", 5)
    assert list(understood(f"phone,{heading}\n" + f"{A},{usual}\n" * 300 + f"{B},{last}")[0]) == [A]


def test_each_role_can_be_chosen(understood):
    content = "a,b,c,d\n,40612345,NO,1\n99123456,,NO,0"
    roles = {"fallback_column": "b", "country_column": "3", "consent_column": "D"}
    assert list(understood(content, phone_column="a", roles=roles)[0]) == ["+4740612345"]
    assert list(understood(content, phone_column="a", roles=roles | {"yes_means": "refused"})[0]) == ["+4799123456"]
    nothing = {"country_column": "none", "consent_column": "none"}
    assert list(understood("phone,country,consent\n0501234567,UA,no", roles=nothing)[0]) == [B]


@pytest.mark.parametrize(
    "content",
    [
        f"Phone,Mobile\n{A},\n09 1234567,{B}",
        f"Puhelin,Matkapuhelin\n{A},-\n{C},{B}",
        f"Mobile,Phone\n09 1234567,{A}\n{B},",
        f"Phone 1 - Label,Phone 1 - Value,Phone 2 - Value\nHome,{A},{C}\nHome,{B},",
        f"Phone,Phone (copy)\n{A},{A}\n{B},{B}",
        f"Phone,Spouse's mobile\n{A},{C}\n{B},{C}\n,{C}",
        f"Telefon,Mobil pårørende\n{A},{C}\n{B},{C}",
        f"Телефон,Мобильный менеджера\n{A},{C}\n{B},{C}",
        f"Shipping phone,Phone\n{C},{A}\n{C},{B}\n{C},",
        f"Pupil,Parent's mobile\nAino,{A}\nEero,{B}",
        f"SMS,Contact\nyes,{A}\nyes,{B}",
        f"Joined,Contact\n05032024,{A}\n04012024,{B}",
        f"05.03.24,{A}\n04.01.24,{B}",
        f"40123456\t{A}\n40123457\t{B}",
    ],
)
def test_the_persons_own_mobile_is_found(understood, content):
    assert set(understood(content)[0]) == {A, B}


def test_someone_elses_number_is_never_taken_unasked(understood):
    with pytest.raises(BadFile, match="No column"):
        understood(f"name,Emergency phone\nAino,{A}")


def test_a_landline_does_not_hide_a_mistyped_mobile(understood):
    people, left_out = understood("mobile,phone\n040 12,09 1234567\n,09 1234568\n0401234567,")
    assert set(people) == {A, "+35891234568"} and list(left_out) == [2]


@pytest.mark.parametrize(
    "cell",
    [
        "040 1234567 ::: 050 1234567",
        "09 1234567, 040 1234567",
        "040 1234567 / 050 1234567",
        "040 1234567 tai 050 1234567",
        "040 1234567\n050 1234567",
        "+358 9 1234567 +358 40 1234567",
        "0401234567 0501234567",
        "040/1234567",
        "040-123-45-67",
        "401234567,00",
    ],
)
def test_a_cell_gives_its_first_mobile(understood, cell):
    assert list(understood(f'name;phone\nAino;"{cell}"')[0]) == [A]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("040 123456/57", "several numbers"),
        ("040 1234567/8", "several numbers"),
        ("09 1234567-12", "several numbers"),
        ("09 1234567, 09 1234568", "several numbers"),
        ("358451000000", "cut the digits"),
        ("05.03.24", "a date"),
    ],
)
def test_a_cell_that_would_give_a_strangers_number_is_rejected(understood, cell, cause):
    people, left_out = understood(f"name;phone\nAino;{cell}")
    assert not people and cause in left_out[2]


@pytest.mark.parametrize("first", ["Aino,Aho,", "Aino,Aho,n/a", "Aino,Aho,no phone", "Aino,Elo,unlisted"])
def test_a_first_person_without_a_number_is_not_a_heading(understood, first):
    people, left_out = understood(f"{first}\nEero,Elo,{A}\nIlma,Ilo,{B}")
    assert people[A] == {"column_1": "Eero", "column_2": "Elo"} and list(left_out) == [1]


@pytest.mark.parametrize("title", ["Sample Oy,Tel.,09 1234567", "Sample Oy,Turku,040 7654321\n", "040 7654321"])
def test_a_titles_own_number_is_not_a_contact(understood, title):
    assert understood(f"{title}\nname,city,phone\nAino,Oulu,{A}") == ({A: {"name": "Aino", "city": "Oulu"}}, {})


@pytest.mark.parametrize(
    "text", ["40123456\t0401234567\n40123457\t0501234567", "0401234567, 0501234567", f"{A};{B};\n{A}", f"{A}\n{B}"]
)
def test_a_paste_is_read_as_a_file_is(understood, text):
    assert set(understood(importing.pasted(text).read())[0]) == set(understood(text)[0]) == {A, B}


def test_numbers_in_even_rows_may_be_a_table_or_a_list(understood):
    with pytest.raises(BadFile, match="Several columns"):
        understood(text := f"{A},{B}\n{C},+4799123456")
    assert len(understood(text, delimiter="any")[0]) == 4


def test_an_enormous_cell_spoils_only_its_row(understood):
    people, left_out = understood(f"phone;country\n{'1' * 100_000} a;FI\n0501234567;{'+' * 100_000}\n{A};FI")
    assert (list(people), list(left_out)) == ([A], [2, 3])


def test_a_shops_apostrophes_go_and_a_names_stays(understood):
    people, _left_out = understood(f"phone,zip,name\n'{A},'33100,'t Hart")
    assert people == {A: {"zip": "33100", "name": "'t Hart"}}
