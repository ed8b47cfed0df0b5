"""Each of ParaView's readers for which there is a sample gives one diagram on 1, 2 and 3 ranks."""

import json

import ddms
import launch
import oracle
import reader_samples
from pvbatches import pvbatch


def faults_of(jobs, paraview, folder):
    listed = {name: job | {"wanted": None} for name, job in jobs.items()}
    (folder / "jobs.json").write_text(json.dumps(listed))
    found, logs = {name: [] for name in jobs}, []
    for ranks in 1, 2, 3:
        (saved := folder / f"on {ranks}").mkdir()
        script = launch.SCRIPTS / "every_reader.py"
        logs.append(pvbatch(paraview, ranks, script, folder / "jobs.json", saved).stderr)
        for name, rows in found.items():
            path = saved / f"{name}.pvtu"
            rows.append(oracle.rows(ddms.load(path)) if path.exists() else None)
    faults, absent = {}, [path.stem for path in saved.glob("*.absent")]
    assert len(absent) <= len(jobs) // 8, absent
    for name, rows in found.items():
        wanted = rows[0] if jobs[name]["wanted"] is None else oracle.expected(jobs[name]["wanted"])
        if name not in absent and (not wanted or rows != [wanted] * 3):
            faults[name] = [each and each == wanted for each in rows]
    return faults, logs


def test_written_samples(paraview, tmp_path):
    faults, logs = faults_of(reader_samples.written(tmp_path), paraview, tmp_path)
    print(*logs)
    assert faults == {}


def test_real_data(paraview, data, tmp_path):
    faults, logs = faults_of(dict(reader_samples.of_real_data(data)), paraview, tmp_path)
    print(*logs)
    assert faults == {}
