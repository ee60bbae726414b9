import zlib

import jax
import platformdirs
import pytest

from jaxalm.experiments._cli.compilation_cache import keep_compiled_code

OPTION = "jax_compilation_cache_dir"


@pytest.fixture
def use_folder():
    before = jax.config.values[OPTION]
    yield lambda folder: jax.config.update(OPTION, folder)
    jax.config.update(OPTION, before)


def test_a_cut_off_entry_makes_way_for_a_whole_one(use_folder, tmp_path):
    from jax._src.compilation_cache import compress_executable

    use_folder(str(tmp_path))
    whole, cut = (tmp_path / f"jit_run-{digit * 64}-cache" for digit in "01")
    for entry in (whole, cut):
        entry.write_bytes(compress_executable(bytes(range(256))))
    (tmp_path / "my-cache").write_bytes(zlib.compress(b"mine")[:3])
    keep_compiled_code()
    assert cut.exists()
    cut.write_bytes(cut.read_bytes()[:100])
    keep_compiled_code()
    assert whole.exists() and (tmp_path / "my-cache").exists() and not cut.exists()


def test_a_home_folder_that_cannot_be_written_goes_without(use_folder, tmp_path, monkeypatch):
    (tmp_path / "home").touch()
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda name: tmp_path / "home" / name)
    use_folder(None)
    keep_compiled_code()
    assert jax.config.values[OPTION] is None
