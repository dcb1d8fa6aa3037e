# A program, and its evaluation point by point.

cdef extern from *:
    """
    #if defined(__x86_64__)
    #define BLOCK (__builtin_cpu_is("amd") ? 1024 : 384)
    #else
    #define BLOCK 384
    #endif
    #define CALLBACK_BLOCK (1024 * LANES)
    #define CHUNK 16384
    #define LONGEST_TASK (32 * CHUNK)
    #define HEAVIEST_TASK 20000000
    """
    # In points. A program's rows should stay in the first-level cache, but AMD's second level keeps up with the
    # arithmetic, and there fewer, longer passes are 6% faster.
    const int BLOCK
    enum: CALLBACK_BLOCK  # long, to spread the cost of a call into Python; any longer would overflow `sum_log`
    enum: CHUNK           # the points of one task
    enum: LONGEST_TASK    # two huge pages of output, so that threads seldom wait for the same new page
    enum: HEAVIEST_TASK   # points times operations; under a tenth of a second, as signals wait for a task's end


cdef struct Instruction:
    Operation operation  # NULL for a callback, and for the end of a loop
    PyObject* callback
    Py_ssize_t loop_start
    const Operand* operands
    int inputs, outputs


cdef struct MapJob:
    PyObject* program
    const double* parameters
    const Column* inputs
    const Column* outputs
    Py_ssize_t length, per_task
    Py_ssize_t irregular


@cython.final
cdef class Program:
    """Three stages of instructions: uniform ones, those for each block of points, and those that follow sums.

    Registers are numbered: constants, parameters, sums, other uniform values, then rows, of which the first
    hold the input columns. An instruction is a name or a callback, the number of its inputs, the number of its
    outputs that are read, and then the registers of its inputs and of all its outputs.
    """

    cdef Instruction* code
    cdef Operand* operands
    cdef const Operand* results
    cdef double* constants
    cdef list callbacks
    cdef Py_ssize_t stage_ends[3]
    cdef Py_ssize_t n_constants, n_parameters, n_sums, n_uniform, n_columns, n_results
    cdef Py_ssize_t block, row_vectors, n_registers

    def __cinit__(self, stages, results, constants, parameters, sums, uniform, columns, rows):
        cdef Py_ssize_t k
        instructions = [instruction for stage in stages for instruction in stage]
        self.callbacks = [instruction[0] for instruction in instructions if callable(instruction[0])]
        self.n_constants, self.n_parameters, self.n_sums = len(constants), parameters, sums
        self.n_uniform, self.n_columns, self.n_results = uniform, columns, len(results)
        self.block = CALLBACK_BLOCK if self.callbacks else BLOCK
        self.row_vectors = (self.block + 8) // LANES  # the gap staggers the rows over the cache's sets
        self.n_registers = uniform + (rows + 3) * self.row_vectors  # with one for marks, and two for scratch

        self.constants = <double*>allocate(len(constants) * sizeof(double))
        for k, constant in enumerate(constants):
            self.constants[k] = constant

        cdef Py_ssize_t register, end = uniform + rows
        registers = [r for instruction in instructions for r in instruction[3:]] + list(results)
        self.operands = <Operand*>allocate(len(registers) * sizeof(Operand))
        for k, register in enumerate(registers):
            if not 0 <= register < end:
                raise ValueError(f"no register {register}")
            self.operands[k] = self.operand(register)

        self.code = <Instruction*>allocate(len(instructions) * sizeof(Instruction))
        cdef const Operand* operands = self.operands
        cdef Py_ssize_t loop_start = 0
        for k, instruction in enumerate(instructions):
            name, inputs, wanted = instruction[:3]
            self.code[k] = Instruction(NULL, NULL, loop_start, operands, inputs, wanted)
            if callable(name):
                self.code[k].callback = <PyObject*>name
            else:
                self.code[k].operation = <Operation><size_t>LOOPS[name]
                if name == "solve_begin":
                    loop_start = k + 1
            operands += len(instruction) - 3
        self.results = operands
        self.stage_ends = [len(stages[0]), len(stages[0]) + len(stages[1]), len(instructions)]

    def __dealloc__(self):
        free(self.code)
        free(self.operands)
        free(self.constants)

    cdef Operand operand(self, Py_ssize_t register) noexcept nogil:
        if register < self.n_uniform:
            return Operand(register, 0)
        return Operand(self.n_uniform + (register - self.n_uniform) * self.row_vectors, -1)

    cdef inline double work(self, double points) noexcept nogil:
        """What `threads_for` should weigh: nothing, if the program needs the GIL."""
        return 0 if self.block == CALLBACK_BLOCK else points * (self.stage_ends[1] - self.stage_ends[0] + 2)

    cdef inline vec* column(self, vec* registers, Py_ssize_t k) noexcept nogil:
        return registers + self.n_uniform + k * self.row_vectors

    cdef inline vec* sums(self, vec* registers) noexcept nogil:
        return registers + self.n_constants + self.n_parameters

    cdef inline vec* cleared_marks(self, vec* registers) noexcept nogil:
        return <vec*>memset(registers + self.n_registers - 3 * self.row_vectors, 0, self.row_vectors * sizeof(vec))

    cdef inline void load_columns(self, vec* registers, const Column* inputs, Points points) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.n_columns):
            load(self.column(registers, k), inputs[k], points)

    cdef int run(
        self, int stage, vec* registers, Py_ssize_t points, const Upcoming* upcoming=NULL, vec* marks=NULL
    ) except -1 nogil:
        cdef Py_ssize_t at = self.stage_ends[stage - 1] if stage else 0, end = self.stage_ends[stage]
        cdef Py_ssize_t fetched = 0, wanted = points * sizeof(double) if upcoming else 0
        cdef Call call
        call.registers, call.points, call.vectors = registers, points, (points + LANES - 1) // LANES
        call.marks = marks
        call.scratch[0] = registers + self.n_registers - self.row_vectors
        call.scratch[1] = call.scratch[0] - self.row_vectors
        cdef const Instruction* instruction
        while at < end:
            instruction = self.code + at
            call.operands = instruction.operands
            call.outputs = instruction.outputs
            at += 1
            if fetched < wanted:
                fetched = fetch(upcoming, fetched)
            if instruction.operation != NULL:
                instruction.operation(&call)
            elif instruction.callback != NULL:
                call_back(instruction, &call)
            elif solve_step(&call):
                at = instruction.loop_start
        return 0

    cdef int begin(self, vec* registers, const double* parameters) except -1 nogil:
        cdef Py_ssize_t k
        for k in range(self.n_constants):
            registers[k] = splat(self.constants[k])
        for k in range(self.n_parameters):
            registers[self.n_constants + k] = splat(parameters[k])
        for k in range(self.n_sums):
            self.sums(registers)[k] = splat(0)
        return self.run(0, registers, 1)

    cdef int run_block(
        self, vec* registers, const Column* inputs, Points points, const Column* outputs=NULL
    ) except -1 nogil:
        self.load_columns(registers, inputs, points)
        if self.n_columns == 0 or inputs[0].stride != sizeof(double) or points.count < self.block:
            return self.run(1, registers, points.count)
        cdef Upcoming upcoming = Upcoming(inputs[0].data + (points.start + points.count) * sizeof(double), NULL)
        if outputs and outputs[0].stride == sizeof(double):
            upcoming.output = outputs[0].data + points.start * sizeof(double)
        return self.run(1, registers, points.count, &upcoming)

    cdef inline Source result(self, vec* registers, Py_ssize_t k) noexcept nogil:
        return Source(registers + self.results[k].offset, self.results[k].moves)

    def map(self, parameters, inputs, outputs):
        """Fill `outputs` from `inputs`, point by point. Returns whether every result is finite."""
        cdef Py_ssize_t length = len(outputs[0])
        cdef Borrowed values = borrow_packed(parameters, self.n_parameters)
        cdef Columns sources = Columns(inputs, self.n_columns, length, 0)
        cdef Columns sinks = Columns(outputs, self.n_results, length, PyBUF_WRITABLE)
        cdef int threads = threads_for(self.work(length))
        cdef Py_ssize_t longest = min(LONGEST_TASK, HEAVIEST_TASK // (self.stage_ends[1] - self.stage_ends[0] + 2))
        cdef Py_ssize_t per_task = max(CHUNK, min(length // (8 * threads), longest))
        cdef MapJob job = MapJob(<PyObject*>self, values.values(), sources.columns, sinks.columns, length, per_task, 0)
        with nogil:
            run_tasks(map_chunk, &job, (length + per_task - 1) // per_task, self.n_registers, threads)
        return job.irregular == 0

    def at(self, parameters, double x):
        """The one result at the one input x."""
        if self.n_columns > 1 or self.n_results != 1:
            raise ValueError("the program does not map one number to one number")
        cdef double y = NAN
        cdef Borrowed values = borrow_packed(parameters, self.n_parameters)
        cdef Column given = Column(<char*>&x, 0), wanted = Column(<char*>&y, 0)
        cdef MapJob job = MapJob(<PyObject*>self, values.values(), &given, &wanted, 1, 1, 0)
        run_tasks(map_chunk, &job, 1, self.n_registers, 1)
        return y


cdef int map_chunk(void* context, Py_ssize_t number, vec* registers) except -1 nogil:
    cdef MapJob* job = <MapJob*>context
    cdef Py_ssize_t k, points, start = number * job.per_task, end = min(start + job.per_task, job.length)
    (<Program>job.program).begin(registers, job.parameters)
    while start < end:
        points = min((<Program>job.program).block, end - start)
        (<Program>job.program).run_block(registers, job.inputs, Points(start, points, NULL), job.outputs)
        for k in range((<Program>job.program).n_results):
            if not store(job.outputs[k], (<Program>job.program).result(registers, k), start, points):
                fetch_and_increment(&job.irregular)
        start += points
    return 0


cdef int call_back(const Instruction* instruction, const Call* call) except -1 with gil:
    """Give Python a copy of each input (one value, if it is uniform) and take back one array for each output."""
    cdef int k
    inputs = [
        PyByteArray_FromStringAndSize(
            <char*>row(call, k), (call.points if call.operands[k].moves else 1) * sizeof(double)
        )
        for k in range(instruction.inputs)
    ]
    outputs = (<object>instruction.callback)(inputs, call.outputs)
    cdef Columns table = Columns(outputs, call.outputs, call.points, 0)
    for k in range(call.outputs):
        load(row(call, instruction.inputs + k), table.columns[k], Points(0, call.points, NULL))
    return 0
