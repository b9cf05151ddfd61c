"""Planning and reading partitions, without a cluster. The reference is the command on all the files at once."""

import gzip
import io
import json
import os
import random
import re
import tarfile
import zipfile

import pyarrow
import pytest
from support import command, command_table, write

import twigsql
from twigsql.spark._files import File, split
from twigsql.spark._plan import make_plan
from twigsql.spark._source import TwigsqlSource

pytestmark = pytest.mark.filterwarnings("ignore::twigsql.TwigsqlWarning")


def read(path, rounds=None, **options):
    def run_round(job, partitions):
        if rounds is not None:
            rounds.append(job)
        return [job.survey_partition(partition) for partition in partitions]

    texts = {key: value if isinstance(value, str) else json.dumps(value) for key, value in options.items()}
    plan = make_plan(
        {"paths" if isinstance(path, list) else "path": json.dumps(path) if isinstance(path, list) else path, **texts},
        2,
        run_round,
    )
    batches = [batch for partition in plan.partitions for batch in plan.job.read_partition(partition)]
    return pyarrow.Table.from_batches(batches, plan.schema)


def random_element(generator, name, depth, values):
    attributes = "".join(
        f" {key}='{generator.choice(values)}'"
        for key in generator.sample(["k", "v", "b", "p:b"], generator.randrange(3))
    )
    if generator.random() < 0.05:
        return f"<{name}{attributes} xsi:nil='true'/>"
    names = generator.choices(["a", "b", "c", "t", "p:c"], k=generator.randrange(4) if depth else 0)
    children = "".join(random_element(generator, child, depth - 1, values) for child in names)
    text = generator.choice(values) if generator.random() < (0.05 if children else 0.7) else ""
    return f"<{name}{attributes}>{text}{children}</{name}>"


QUESTIONS = [
    (["//a"], {"rows": "//a"}),
    (["/r/a", "--types"], {"rows": "/r/a", "types": True}),
    (["--types"], {"types": True}),
    (["//*[@k]", "--types", "--trim"], {"rows": "//*[@k]", "types": True, "trim": True}),
    (["/r/a", "--pivot", "t", "@k", ".", "--types"], {"rows": "/r/a", "pivot": ["t", "@k", "."], "types": True}),
    (
        ["//a", "d=doc-name()", "--pivot", "*", "name()", "@v"],
        {"rows": "//a", "columns": "d=doc-name()", "pivot": ["*", "name()", "@v"]},
    ),
    (["//a", "b", "c[]=.//c", "--types"], {"rows": "//a", "columns": ["b", "c[]=.//c"], "types": True}),
    (["//c", "--ignore-namespaces"], {"rows": "//c", "ignore_namespaces": True}),
    (["//@k | //b/text()"], {"rows": "//@k | //b/text()"}),
]


@pytest.mark.parametrize("seed", range(int(os.environ.get("TWIGSQL_TEST_SEEDS", "27"))))
def test_inference_over_partitions_is_the_commands(seed):
    generator = random.Random(seed)
    arguments, options = QUESTIONS[seed % len(QUESTIONS)]
    for number in range(6):
        values = generator.choice([["1", "22"], ["1", "22"], ["3", ""], ["1.5", "2"], ["2024-01-01"], ["x", " y "]])
        rows = "".join(random_element(generator, "a", 3, values) for _ in range(generator.randrange(3)))
        prefixes = f"xmlns:p='{generator.choice('uuuw')}' xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'"
        write(f"data/{number}.xml", f"<r {prefixes}>{rows}</r>")
    expected = command_table("data", *arguments)
    assert read("data", partitions=generator.choice([2, 3, 100]), **options) == expected
    if seed % 2:
        for half in range(2):
            files = [f"data/{number}.xml" for number in range(3 * half, 3 * half + 3)]
            for file in files:
                twigsql.load(f"{half}.db", file, name=file)
        assert read("*.db", **options) == expected


def test_inferred_columns_stream_over_many_batches():
    write("xmark.xml", command("generate", "xmark", "--factor", "0.02").stdout)
    assert read("xmark.xml", rows="//*[@id]", types=True) == command_table("xmark.xml", "//*[@id]", "--types")


def test_without_a_planner_the_source_infers_by_itself():
    """As under Spark Connect."""
    write("data/1.xml", "<a x='1'/>")
    write("data/2.xml", "<a y='true'/>")
    source = TwigsqlSource({"path": "data", "rows": "/a", "types": "true"})
    assert source.schema().simpleString() == "struct<x:bigint,y:boolean>"


def test_the_passes_do_not_grow_with_the_depth():
    write("data/1.xml", "<a><b><c><d><e>1</e></d></c></b></a>")
    write("data/2.xml", "<a><b><c><d><e>2</e><e>3</e><f/></d></c></b></a>")
    for options, passes in [({"columns": "b"}, 0), ({}, 2), ({"types": True}, 3), ({"columns": "b", "types": True}, 2)]:
        read("data", rounds := [], rows="/a", **options)
        assert len(rounds) == passes, options


@pytest.mark.parametrize("as_stores", [False, True])
def test_a_prefix_means_what_all_the_files_declare(as_stores):
    write("data/1.xml", "<r><a xmlns='inner'>1</a></r>")
    write("data/2.xml", "<r xmlns='outer'><a>2</a></r>")
    write("data/3.xml", "<r><a>3</a></r>")

    def values():
        for name in os.listdir("data") if as_stores else []:
            twigsql.load(f"{name}.db", f"data/{name}", replace=True)
        return read("*.db" if as_stores else "data", rows="//_:a", columns="c=.", partitions=9)["c"].to_pylist()

    assert values() == ["2"]
    write("data/4.xml", "<r xmlns='other'/>")
    with pytest.raises(twigsql.XPathError, match="several namespaces"):
        values()


@pytest.fixture
def untidy(folder):
    for name in ["b.xml", "a/z.xml", "a-b/y.svg", "B.dat", ".git/h.xml", "old/o.xml", "-\\ *.xml", "l" * 200 + ".xml"]:
        write(f"data/{name}", "<a/>")
    write("data/c.xml.gz", gzip.compress(b"<a/>"))
    with zipfile.ZipFile("data/a/z.zip", "w") as archive:
        for name in ["in.xml", "in.dat", "old/in.xml"]:
            archive.writestr(name, "<a/>")
    with tarfile.open("data/t.tar.gz", "w:gz") as archive:
        (member := tarfile.TarInfo("in.xml")).size = 4
        archive.addfile(member, io.BytesIO(b"<a/>"))
    return folder / "data"


@pytest.mark.parametrize(
    "globs",
    [
        {},
        {"include": ["*"]},
        {"include": ["*.zip"]},
        {"include": ["*.dat", ".git/*"]},
        {"include": ["*"], "exclude": ["old/", "a/z.zip/old/"]},
    ],
)
def test_a_folders_files_and_names_are_the_commands(untidy, globs):
    flags = [f"--{flag}={glob}" for flag, each in globs.items() for glob in each]
    expected = command_table("data", "/a", "d=doc-name()", *flags)
    for path in ("data", untidy.as_uri()):
        assert read(path, rows="/a", columns="d=doc-name()", partitions=3, **globs) == expected


def test_a_local_folder_may_have_links_odd_names_and_a_dtd():
    write(os.fsdecode(b"data/caf\xe9.xml"), "<!DOCTYPE a SYSTEM 'a.dtd'><a>&e;</a>")
    write("data/a.dtd", "<!ENTITY e 'value'>")
    os.symlink("..", "data/up")
    assert read("data", rows="/a", columns=["d=doc-name()", "c=."]).to_pylist() == [
        {"d": "data/caf%E9.xml", "c": "value"}
    ]


def test_globs_name_archives_and_stores(untidy):
    twigsql.load("data/a/s.db", b"<a/>", name="stored")
    for path in ("data/a/*", untidy.as_uri() + "/a/*"):
        names = read(path, rows="/a", columns="d=doc-name()", partitions=1)["d"].to_pylist()
        assert names == ["stored", "z.xml", "z.zip/in.xml", "z.zip/old/in.xml"]


def test_namesakes_have_the_same_names_in_any_partition(folder):
    files = [str(write(f"{year}/f.xml", "<a/>")) for year in (2023, 2024)]
    for partitions in (1, 2):
        assert read("20*/f.xml", rows="/a", columns="d=doc-name()", partitions=partitions)["d"].to_pylist() == files


def test_a_misfit_names_its_file():
    for number in range(9):
        write(f"data/{number}.xml", f"<a>{'x' if number == 6 else number}</a>")
    with pytest.raises(twigsql.DataError, match=r'data/6\.xml: row 1 .*"x"'):
        read("data", rows="/a", columns="n:int=.", partitions=1)


def test_a_bad_files_fields_are_not_inferred():
    write("data/1.xml", "<r><a x='1'/></r>")
    write("data/2.xml", "<r><a x='no' y='1'/><a>")
    rows = read("data", rows="//a", types=True, keepGoing=True, error_column="bad").to_pylist()
    assert [(row["x"], row["bad"] and row["bad"]["line"], len(row)) for row in rows] == [(1, None, 2), (None, 1, 2)]


@pytest.mark.parametrize(
    ("path", "options", "text"),
    [
        ("books.xml", {"limit": 1}, "DataFrame's limit()"),
        ("books.xml", {"rowTag": "a"}, "there is no option 'rowTag'"),
        ("books.xml", {"types": "yes"}, "true or false"),
        ("books.xml", {"partitions": 0}, "above 0"),
        ("books.xml", {"columns": "[a=b]"}, "must be JSON"),
        ("books.xml", {"rows": "//book", "columns": "_error=.", "keep_going": True}, "error_column"),
        (["books.xml", "./books.xml"], {}, "given twice"),
        ("none/*.xml", {}, "no such file"),
        (".", {"include": "*.none"}, "include"),
        (".", {"include": "[a"}, "is not a glob"),
    ],
)
def test_errors(path, options, text):
    with pytest.raises(twigsql.Error, match=re.escape(text)):
        read(path, **options)


def test_partitions_are_runs_of_about_equal_size():
    def sizes(megabytes, least):
        runs = split([File("", size << 20, None, "") for size in megabytes], least, None)
        return [[file.size >> 20 for file in run] for run in runs]

    assert sizes([1] * 6, 3) == [[1, 1]] * 3
    assert sizes([60] * 4, 1) == [[60, 60]] * 2
    assert sizes([1, 1, 900, 1, 1], 2) == [[1, 1], [900], [1, 1]]
