"""The form that takes the bearer token, and the cookie that it gives."""

import pytest
import requests

from exporter.serving import access, server
from tests.support.rig import running, tables

LINK = "/incident?subject=a%2Fb&at=5"


@pytest.fixture
def guarded(source, tmp_path):
    (token := tmp_path / "token").write_text("s3 &crët\n", "utf-8")
    with running(tables(source.url, server={"bearer_token_file": str(token)})) as rig:
        rig.token_file = token
        yield rig


def post(rig, token, path=LINK, **headers):
    form = {"token": token}
    return requests.post(rig.url + path, form, headers=headers, allow_redirects=False, timeout=30)


def status(rig, cookie):
    return requests.get(rig.url, headers={"Cookie": f"other=1; {cookie}"}, timeout=30).status_code


def test_a_browser_gets_the_form_and_a_program_gets_json(guarded):
    form = requests.get(guarded.url + LINK, headers={"Accept": "text/html,*/*"}, timeout=30)
    assert form.status_code == 401 and 'type="password"' in form.text
    assert requests.get(guarded.url, timeout=30).json() == {"error": "this needs the bearer token"}


def test_the_token_gives_a_cookie_and_leads_back_to_the_page(guarded):
    answer = post(guarded, "s3 &crët ")
    assert (answer.status_code, answer.headers["Location"]) == (303, f".{LINK}")
    cookie, *attributes = answer.headers["Set-Cookie"].split("; ")
    assert attributes == ["Max-Age=2592000", "HttpOnly", "SameSite=Lax"]
    assert status(guarded, cookie) == 200
    behind_tls = post(guarded, "s3 &crët", "/", Origin="https://example.com")
    assert behind_tls.headers["Set-Cookie"].endswith("; Secure")
    assert behind_tls.headers["Location"] == "./"


def test_a_cookie_ends_with_its_time_or_its_token_and_cannot_be_prolonged(guarded):
    cookie = post(guarded, "s3 &crët").headers["Set-Cookie"].partition(";")[0]
    assert status(guarded, cookie.replace("=1", "=2")) == 401
    for token, expected in ("rotated", 401), ("", 401), ("s3 &crët", 200):
        guarded.token_file.write_text(token, "utf-8")
        assert status(guarded, cookie) == expected
    guarded.clock.time += access.SESSION
    assert status(guarded, cookie) == 401


def test_anything_else_is_refused(guarded):
    for wrong in "wrong", "", "s3":
        answer = post(guarded, wrong)
        assert answer.status_code == 401 and "Set-Cookie" not in answer.headers
        assert "That is not the token" in answer.text
    assert post(guarded, "s3 &crët", "/metrics").status_code == 405
    assert post(guarded, "x" * server.LONGEST_FORM).status_code == 413
    guarded.token_file.write_text("")
    assert post(guarded, "").status_code == 401
