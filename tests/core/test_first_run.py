from lprestore.core import first_run


def test_work_that_needs_the_compiler_leaves_the_twins_their_time(monkeypatch):
    monkeypatch.setattr(first_run, "_seconds_left", 1.0)
    with first_run.without_twins():
        assert not first_run.twins_preferred()
    assert first_run.twins_preferred()
