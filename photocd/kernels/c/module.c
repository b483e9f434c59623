/* The Python face of the kernels: borrows buffers, checks every length and releases the GIL. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "kernels.h"

enum { READ = 0, WRITE = PyBUF_WRITABLE, ANY_SIZE = 0, MOST_BUFFERS = 8 };

#define WITHOUT_GIL(statement) Py_BEGIN_ALLOW_THREADS statement; Py_END_ALLOW_THREADS

/* One call's arrays, which are borrowed in turn. After the first misfit, `fits` stays 0. */
typedef struct {
    const char *name;
    int fits, count, status;
    PyObject *in[MOST_BUFFERS];
    Py_buffer views[MOST_BUFFERS];
} Call;

static Py_buffer *borrow(Call *call, int ndim, Py_ssize_t itemsize, int access)
{
    Py_buffer *view = &call->views[call->count];
    if (!call->fits || PyObject_GetBuffer(call->in[call->count], view, PyBUF_C_CONTIGUOUS | access) < 0) {
        PyErr_Clear();
        call->fits = 0;
        return NULL;
    }
    call->count++;
    call->fits = view->ndim == ndim && view->itemsize > 0 && (itemsize == ANY_SIZE || view->itemsize == itemsize) &&
                 (view->len == 0 || (uintptr_t)view->buf % (size_t)view->itemsize == 0);
    return view;
}

static Plane borrow_plane(Call *call, int access)
{
    Py_buffer *view = borrow(call, 2, 1, access);
    if (!call->fits)
        return (Plane){NULL, 0, 0};
    return (Plane){view->buf, (size_t)view->shape[0], (size_t)view->shape[1]};
}

static PyObject *release(Call *call, PyObject *result)
{
    while (call->count)
        PyBuffer_Release(&call->views[--call->count]);
    if (call->fits && call->status == DONE)
        return result;
    Py_XDECREF(result);
    if (call->status == NO_MEMORY)
        return PyErr_NoMemory();
    return PyErr_Format(PyExc_ValueError, "%s: %s", call->name,
                        call->status == NO_CODE ? "a residual has no code" : "the arguments do not fit each other");
}

static PyObject *refuse(Call *call)
{
    call->fits = 0;
    return release(call, NULL);
}

static int is_half_of(Plane coarse, Plane fine)
{
    return coarse.height && coarse.width && fine.height == 2 * coarse.height && fine.width == 2 * coarse.width;
}

static int same_shape(Plane a, Plane b) { return a.height == b.height && a.width == b.width; }

static int rows_within(Py_ssize_t first, Py_ssize_t last, Plane plane)
{
    return 0 <= first && first <= last && (size_t)last <= plane.height;
}

static int all_within(const int64_t *values, Py_ssize_t count, int64_t largest)
{
    for (Py_ssize_t i = 0; i < count; i++)
        if (values[i] < 0 || values[i] > largest)
            return 0;
    return 1;
}

static int is_prefix_code(const Code *codes, Py_ssize_t count)
{
    for (Py_ssize_t i = 0; i < count; i++) {
        Code a = codes[i];
        if (a.length < 1 || a.length > LONGEST_CODE || a.code < 0 || a.code >> a.length || a.residual < -128 ||
            a.residual > 127)
            return 0;
        for (Py_ssize_t j = 0; j < i; j++) {
            int shared = a.length < codes[j].length ? a.length : codes[j].length;
            if (a.code >> (a.length - shared) == codes[j].code >> (codes[j].length - shared))
                return 0;
        }
    }
    return 1;
}

static int are_books(const uint32_t *entries, Py_ssize_t count)
{
    for (Py_ssize_t i = 0; i < count; i++)
        if (entries[i] >> 16 > LONGEST_CODE || (entries[i] & 0xFFFF) >> (entries[i] >> 16))
            return 0;
    return 1;
}

static PyObject *py_double(PyObject *module, PyObject *args)
{
    Call call = {.name = "double", .fits = 1};
    Py_ssize_t first, last;
    if (!PyArg_ParseTuple(args, "OOnn", call.in + 0, call.in + 1, &first, &last))
        return NULL;
    Plane coarse = borrow_plane(&call, READ), fine = borrow_plane(&call, WRITE);
    if (!call.fits || !is_half_of(coarse, fine) || !rows_within(first, last, fine))
        return refuse(&call);
    WITHOUT_GIL(double_plane(coarse, fine, (size_t)first, (size_t)last));
    return release(&call, Py_NewRef(Py_None));
}

static PyObject *halve_with(int (*kernel)(Plane, Plane), const char *name, PyObject *args)
{
    Call call = {.name = name, .fits = 1};
    if (!PyArg_ParseTuple(args, "OO", call.in + 0, call.in + 1))
        return NULL;
    Plane fine = borrow_plane(&call, READ), coarse = borrow_plane(&call, WRITE);
    if (!call.fits || !is_half_of(coarse, fine))
        return refuse(&call);
    WITHOUT_GIL(call.status = kernel(fine, coarse));
    return release(&call, Py_NewRef(Py_None));
}

static PyObject *py_reduce(PyObject *module, PyObject *args) { return halve_with(reduce_plane, "reduce", args); }

static PyObject *py_subsample(PyObject *module, PyObject *args)
{
    return halve_with(subsample_plane, "subsample", args);
}

static PyObject *py_subtract(PyObject *module, PyObject *args)
{
    Call call = {.name = "subtract", .fits = 1};
    if (!PyArg_ParseTuple(args, "OOOOO", call.in + 0, call.in + 1, call.in + 2, call.in + 3, call.in + 4))
        return NULL;
    Plane fine = borrow_plane(&call, READ), predicted = borrow_plane(&call, READ);
    Py_buffer *mapping = borrow(&call, 1, 1, READ);
    Plane residuals = borrow_plane(&call, WRITE);
    Py_buffer *counts = borrow(&call, 1, 8, WRITE);
    if (!call.fits || !same_shape(fine, predicted) || !same_shape(fine, residuals) ||
        mapping->shape[0] != DIFFERENCES || counts->shape[0] != DIFFERENCES)
        return refuse(&call);
    WITHOUT_GIL(subtract_plane(fine, predicted, mapping->buf, residuals.samples, counts->buf));
    return release(&call, Py_NewRef(Py_None));
}

static PyObject *py_find_marks(PyObject *module, PyObject *args)
{
    Call call = {.name = "find_marks", .fits = 1};
    if (!PyArg_ParseTuple(args, "OOO", call.in + 0, call.in + 1, call.in + 2))
        return NULL;
    Py_buffer *data = borrow(&call, 1, 1, READ), *positions = borrow(&call, 1, 8, WRITE);
    Py_buffer *headers = borrow(&call, 1, 8, WRITE);
    if (!call.fits || positions->len != headers->len)
        return refuse(&call);
    size_t room = (size_t)positions->shape[0], count;
    WITHOUT_GIL(count = find_marks(data->buf, (size_t)data->len, positions->buf, headers->buf, room));
    return release(&call, PyLong_FromSize_t(count));
}

static PyObject *py_decode_rows(PyObject *module, PyObject *args)
{
    Call call = {.name = "decode_rows", .fits = 1};
    Py_ssize_t width;
    if (!PyArg_ParseTuple(args, "OOOnOOO", call.in + 0, call.in + 1, call.in + 2, &width, call.in + 3,
                          call.in + 4, call.in + 5))
        return NULL;
    Py_buffer *data = borrow(&call, 1, 1, READ), *starts = borrow(&call, 1, 8, READ);
    Py_buffer *codes = borrow(&call, 2, 4, READ), *plane = borrow(&call, 2, 1, WRITE);
    Py_buffer *offsets = borrow(&call, 1, 8, READ), *ends = borrow(&call, 1, 8, WRITE);
    if (!call.fits)
        return refuse(&call);
    Py_ssize_t rows = starts->shape[0], code_count = codes->shape[0];
    if (offsets->shape[0] != rows || ends->shape[0] != rows || width < 1 || width > plane->len ||
        codes->shape[1] != 3 || code_count < 1 || code_count > 256 || !is_prefix_code(codes->buf, code_count) ||
        !all_within(starts->buf, rows, 8 * (int64_t)data->len) || !all_within(offsets->buf, rows, plane->len - width))
        return refuse(&call);
    DecodeJob job = {data->buf,    (size_t)data->len, codes->buf,   (size_t)code_count, starts->buf,
                     offsets->buf, ends->buf,         (size_t)rows, (size_t)width,      plane->buf};
    WITHOUT_GIL(call.status = decode_rows(&job));
    return release(&call, Py_NewRef(Py_None));
}

static PyObject *py_encode_rows(PyObject *module, PyObject *args)
{
    Call call = {.name = "encode_rows", .fits = 1};
    Py_ssize_t header_bits;
    long long position;
    int byte_aligned;
    if (!PyArg_ParseTuple(args, "OOOnpOLO", call.in + 0, call.in + 1, call.in + 2, &header_bits, &byte_aligned,
                          call.in + 3, &position, call.in + 4))
        return NULL;
    Plane residuals = borrow_plane(&call, READ);
    Py_buffer *books = borrow(&call, 2, 4, READ), *headers = borrow(&call, 1, 8, READ);
    Py_buffer *out = borrow(&call, 1, 1, WRITE), *starts = borrow(&call, 1, 8, WRITE);
    if (!call.fits || books->shape[0] < 1 || books->shape[1] != 256 || !are_books(books->buf, books->len / 4) ||
        (size_t)headers->shape[0] != residuals.height || starts->shape[0] != headers->shape[0] || header_bits < 0 ||
        header_bits > 24 || position < 0 ||
        (uint64_t)position / 8 + (uint64_t)residuals.height * (2 * (uint64_t)residuals.width + 8) + 8 >
            (uint64_t)out->len)
        return refuse(&call);
    EncodeJob job = {residuals,    books->buf, (size_t)books->shape[0], headers->buf, (int)header_bits,
                     byte_aligned, out->buf,   position,                starts->buf};
    WITHOUT_GIL(call.status = encode_rows(&job));
    return release(&call, PyLong_FromLongLong(job.position));
}

static int are_curves(const Py_buffer *view) { return view->shape[0] == 3 && view->shape[1] == CURVE_POINTS; }

static Grid borrow_grid(Call *call)
{
    Py_buffer *shapers = borrow(call, 2, 4, READ), *nodes = borrow(call, 4, 4, READ);
    if (!call->fits || nodes->len == 0)
        return (Grid){NULL, NULL, 0};
    Py_ssize_t side = nodes->shape[0];
    call->fits = are_curves(shapers) && 2 <= side && side <= LARGEST_GRID && nodes->shape[1] == side &&
                 nodes->shape[2] == side && nodes->shape[3] == 4;
    return (Grid){shapers->buf, nodes->buf, call->fits ? (int32_t)side : 0};
}

static int part_within(Py_ssize_t start, Py_ssize_t length, size_t room)
{
    return start >= 0 && length > 0 && (size_t)start + (size_t)length <= room;
}

static PyObject *py_to_rgb(PyObject *module, PyObject *args)
{
    Call call = {.name = "to_rgb", .fits = 1};
    Py_ssize_t turns, top, left, first, last;
    int mirror;
    if (!PyArg_ParseTuple(args, "OOOOOOOOnpnnnn", call.in + 0, call.in + 1, call.in + 2, call.in + 3, call.in + 4,
                          call.in + 5, call.in + 6, call.in + 7, &turns, &mirror, &top, &left, &first, &last))
        return NULL;
    Plane y = borrow_plane(&call, READ), c1 = borrow_plane(&call, READ), c2 = borrow_plane(&call, READ);
    Py_buffer *matrix = borrow(&call, 2, 4, READ);
    Grid grid = borrow_grid(&call);
    Py_buffer *curves = borrow(&call, 2, ANY_SIZE, READ), *out = borrow(&call, 3, ANY_SIZE, WRITE);
    if (!call.fits || turns < 0 || turns > 3)
        return refuse(&call);
    Py_ssize_t size = out->itemsize;
    Py_ssize_t height = out->shape[turns % 2], width = out->shape[1 - turns % 2];
    int formats_fit = out->shape[2] == 3 && (size == 1 || size == 2 || size == 4) &&
                      curves->itemsize == (size == 1 ? 1 : 4);
    if (!formats_fit || !same_shape(c1, c2) || !(is_half_of(c1, y) || same_shape(c1, y)) || matrix->shape[0] != 3 ||
        matrix->shape[1] != 4 || !are_curves(curves) || !part_within(top, height, y.height) ||
        !part_within(left, width, y.width) || first < 0 || first > last || last > height)
        return refuse(&call);
    RenderJob job = {y, c1, c2, matrix->buf, grid, curves->buf, out->buf, (size_t)size,
                     (size_t)top, (size_t)left, (size_t)height, (size_t)width, (size_t)first, (size_t)last,
                     (int)turns, mirror};
    WITHOUT_GIL(call.status = to_rgb(&job));
    return release(&call, Py_NewRef(Py_None));
}

static PyObject *py_from_rgb(PyObject *module, PyObject *args)
{
    Call call = {.name = "from_rgb", .fits = 1};
    int64_t outside;
    if (!PyArg_ParseTuple(args, "OOO", call.in + 0, call.in + 1, call.in + 2))
        return NULL;
    Py_buffer *rgb = borrow(&call, 3, 1, READ), *terms = borrow(&call, 3, 4, READ);
    Py_buffer *planes = borrow(&call, 3, 1, WRITE);
    if (!call.fits || rgb->shape[2] != 3 || terms->shape[0] != 3 || terms->shape[1] != 256 || terms->shape[2] != 3 ||
        planes->shape[0] != 3 || planes->shape[1] != rgb->shape[0] || planes->shape[2] != rgb->shape[1])
        return refuse(&call);
    WITHOUT_GIL(outside = from_rgb(rgb->buf, (size_t)rgb->len / 3, terms->buf, planes->buf));
    return release(&call, PyLong_FromLongLong(outside));
}

static PyObject *py_fit_luma(PyObject *module, PyObject *args)
{
    Call call = {.name = "fit_luma", .fits = 1};
    if (!PyArg_ParseTuple(args, "OOOOO", call.in + 0, call.in + 1, call.in + 2, call.in + 3, call.in + 4))
        return NULL;
    Py_buffer *rgb = borrow(&call, 3, 1, READ), *terms = borrow(&call, 2, 4, READ);
    Plane c1 = borrow_plane(&call, READ), c2 = borrow_plane(&call, READ), y = borrow_plane(&call, WRITE);
    if (!call.fits || (size_t)rgb->shape[0] != y.height || (size_t)rgb->shape[1] != y.width || rgb->shape[2] != 3 ||
        terms->shape[0] != 5 || terms->shape[1] != 256 || !same_shape(c1, y) || !same_shape(c2, y))
        return refuse(&call);
    WITHOUT_GIL(fit_luma(rgb->buf, terms->buf, c1, c2, y));
    return release(&call, Py_NewRef(Py_None));
}

static PyObject *py_transpose(PyObject *module, PyObject *args)
{
    Call call = {.name = "transpose", .fits = 1};
    if (!PyArg_ParseTuple(args, "OO", call.in + 0, call.in + 1))
        return NULL;
    Plane plane = borrow_plane(&call, READ), out = borrow_plane(&call, WRITE);
    if (!call.fits || plane.height != out.width || plane.width != out.height)
        return refuse(&call);
    WITHOUT_GIL(transpose(plane, 0, 0, out));
    return release(&call, Py_NewRef(Py_None));
}

static PyObject *py_filter_rows(PyObject *module, PyObject *args)
{
    Call call = {.name = "filter_rows", .fits = 1};
    if (!PyArg_ParseTuple(args, "OOOO", call.in + 0, call.in + 1, call.in + 2, call.in + 3))
        return NULL;
    Plane source = borrow_plane(&call, READ);
    Py_buffer *starts = borrow(&call, 1, 8, READ), *weights = borrow(&call, 2, 4, READ);
    Plane out = borrow_plane(&call, WRITE);
    if (!call.fits || out.width != source.width || (size_t)starts->shape[0] != out.height ||
        weights->shape[0] != starts->shape[0] ||
        !all_within(starts->buf, starts->shape[0], (int64_t)source.height - weights->shape[1]))
        return refuse(&call);
    WITHOUT_GIL(filter_rows(source, starts->buf, weights->buf, (size_t)weights->shape[1], out));
    return release(&call, Py_NewRef(Py_None));
}

static PyObject *py_check_codes(PyObject *module, PyObject *args)
{
    Call call = {.name = "check_codes", .fits = 1};
    Py_ssize_t first, last;
    if (!PyArg_ParseTuple(args, "OOnn", call.in + 0, call.in + 1, &first, &last))
        return NULL;
    Plane sectors = borrow_plane(&call, READ);
    Py_buffer *codes = borrow(&call, 1, 4, WRITE);
    if (!call.fits || (size_t)codes->shape[0] != sectors.height || first < 0 || first > last ||
        (size_t)last > smaller(sectors.width, RAW_SECTOR))
        return refuse(&call);
    WITHOUT_GIL(check_codes(sectors, codes->buf, (size_t)first, (size_t)last));
    return release(&call, Py_NewRef(Py_None));
}

static PyMethodDef methods[] = {
    {"double", py_double, METH_VARARGS, NULL},
    {"reduce", py_reduce, METH_VARARGS, NULL},
    {"subsample", py_subsample, METH_VARARGS, NULL},
    {"subtract", py_subtract, METH_VARARGS, NULL},
    {"find_marks", py_find_marks, METH_VARARGS, NULL},
    {"decode_rows", py_decode_rows, METH_VARARGS, NULL},
    {"encode_rows", py_encode_rows, METH_VARARGS, NULL},
    {"to_rgb", py_to_rgb, METH_VARARGS, NULL},
    {"from_rgb", py_from_rgb, METH_VARARGS, NULL},
    {"fit_luma", py_fit_luma, METH_VARARGS, NULL},
    {"transpose", py_transpose, METH_VARARGS, NULL},
    {"filter_rows", py_filter_rows, METH_VARARGS, NULL},
    {"check_codes", py_check_codes, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = "photocd.kernels._speedups",
    .m_doc = "The C twins of photocd.kernels._plain, which documents them.",
    .m_methods = methods,
};

PyMODINIT_FUNC PyInit__speedups(void) { return PyModuleDef_Init(&definition); }
