//! Arrow's IPC stream, as the C stream that pyarrow, Polars and DuckDB take. All else is in Python.

use std::io::{self, Read};

use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_ipc::reader::StreamReader;
use arrow_schema::{ArrowError, SchemaRef};
use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyCapsule};
use pyo3::{ffi, intern};

/// Runs `work` with the interpreter's lock, unless Python is shutting down.
///
/// `Python::attach` alone goes by PyO3's own count of whether the thread has the lock. That is wrong when Python
/// code that we called has freed a pyarrow reader, which gives up the lock and then releases another of our streams.
#[allow(unsafe_code)]
fn with_lock<T>(work: impl FnOnce(Python<'_>) -> T) -> Option<T> {
    // SAFETY: this may be called at any time, from any thread.
    if unsafe { ffi::Py_IsInitialized() } == 0 {
        return None;
    }
    // SAFETY: the interpreter is running, and the call is allowed whether or not the thread has the lock.
    let state = unsafe { ffi::PyGILState_Ensure() };
    let outcome = Python::try_attach(work);
    // SAFETY: it pairs with the call above, on the same thread.
    unsafe { ffi::PyGILState_Release(state) };
    outcome
}

/// A Python object with `read` and `close`. It releases the interpreter's lock while it waits, and raises
/// instead of ending early. The consumer may call from any thread.
struct Pipe(Py<PyAny>);

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut read = |py: Python<'_>| -> PyResult<usize> {
            let bytes = self.0.bind(py).call_method1(intern!(py, "read"), (buffer.len(),))?;
            Ok(bytes.cast::<PyBytes>()?.as_bytes().read(buffer)?)
        };
        let outcome = with_lock(|py| read(py).map_err(|error| as_text(py, &error)));
        outcome.unwrap_or_else(|| Err("Python is shutting down".into())).map_err(io::Error::other)
    }
}

impl Drop for Pipe {
    fn drop(&mut self) {
        with_lock(|py| {
            // A capsule can be dropped while an exception is on its way up.
            let pending = PyErr::take(py);
            if let Err(error) = self.0.call_method0(py, intern!(py, "close")) {
                error.write_unraisable(py, None);
            }
            // Without the lock, PyO3 would put off freeing it.
            self.0 = py.None();
            pending.into_iter().for_each(|error| error.restore(py));
        });
    }
}

struct Batches {
    reader: StreamReader<Pipe>,
    /// A consumer that asks again gets it again, and never what looks like the end.
    failure: Option<String>,
}

impl Batches {
    fn read(&mut self) -> Result<Option<RecordBatch>, ArrowError> {
        let batch = self.reader.next().transpose()?;
        if batch.is_none() {
            // Only the end of the pipe tells whether the command succeeded.
            io::copy(self.reader.get_mut(), &mut io::sink())?;
        }
        Ok(batch)
    }
}

impl Iterator for Batches {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.failure.is_none() {
            match self.read() {
                Ok(batch) => return batch.map(Ok),
                Err(error) => self.failure = Some(describe(error)),
            }
        }
        self.failure.clone().map(|text| Err(ArrowError::ExternalError(text.into())))
    }
}

impl RecordBatchReader for Batches {
    fn schema(&self) -> SchemaRef {
        self.reader.schema()
    }
}

/// The C stream carries only text. So an interrupt is sent again, to be raised once the consumer has returned.
fn as_text(py: Python<'_>, error: &PyErr) -> String {
    let text = error.to_string().replace('\0', "\\0");
    if error.is_instance_of::<PyKeyboardInterrupt>(py) {
        let _ = py.import("_thread").and_then(|module| module.call_method0("interrupt_main"));
    }
    text
}

fn describe(error: ArrowError) -> String {
    if let ArrowError::IoError(_, error) = error { error.to_string() } else { error.to_string() }
}

/// Reads the schema from `pipe`, and returns a capsule with the stream. The stream closes the pipe.
#[pyfunction]
fn c_stream(py: Python<'_>, pipe: Py<PyAny>) -> PyResult<Bound<'_, PyCapsule>> {
    let reader =
        StreamReader::try_new(Pipe(pipe), None).map_err(|error| PyOSError::new_err(describe(error)))?;
    let stream = FFI_ArrowArrayStream::new(Box::new(Batches { reader, failure: None }));
    PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
}

#[pymodule]
fn _arrow(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(c_stream, module)?)
}
