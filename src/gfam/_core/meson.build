# Each module's source. Its stub is in this folder, where the module is installed.
vector_modules = {  # built once for each instruction set
  'expsums': 'series/expsums.pyx',
  'kernels': 'machine/kernels.pyx',
}
plain_modules = {
  'cpu': 'cpu.pyx',
  'graph': 'compiler/graph.pyx',
  'newton': 'optimizer/newton.pyx',
  'objective': 'objective.pyx',
  'powers': 'series/powers.pyx',
  'scans': 'scans.pyx',
  'xla': 'xla.pyx',
}

py.install_sources('__init__.py', subdir: 'gfam/_core')
foreach name, _ : vector_modules + plain_modules
  py.install_sources(name + '.pyi', subdir: 'gfam/_core')
endforeach

cython_args = [
  '-I', meson.project_source_root() / 'src',
  '-X', 'boundscheck=False,wraparound=False,cdivision=True,auto_pickle=False,binding=False',
]
# Fused multiply-add is welcome; anything that reorders arithmetic (-ffast-math) is not.
# GCC does not unroll at -O3, and a loop of one multiplication then runs at a third of its speed.
c_args = cc.get_supported_arguments('-ffp-contract=fast', '-fno-math-errno', '-funroll-loops', '-Wno-psabi')
dependencies = [cc.find_library('m', required: false), dependency('threads')]
link_args = []
if host_machine.system() == 'windows'
  link_args += '-static'  # or the modules would need MinGW's own libraries at run time
  # GCC does not align the stack for AVX there, though its moves assume so (GCC bug 54412).
  c_args += cc.get_supported_arguments('-Wa,-muse-unaligned-vector-move')
endif

instruction_sets = {'baseline': []}
if host_machine.cpu_family() == 'x86_64'
  instruction_sets += {
    'avx2': ['-mavx2', '-mfma'],
    'avx512': ['-mavx2', '-mfma', '-mavx512f', '-mavx512dq'],
  }
endif

foreach name, source : vector_modules
  foreach instruction_set, flags : instruction_sets
    variant = name + '_' + instruction_set
    py.extension_module(
      variant,
      source,
      cython_args: cython_args + ['--module-name', 'gfam._core.' + variant],
      c_args: c_args + flags,
      include_directories: 'simd',
      dependencies: dependencies,
      link_args: link_args,
      install: true,
      subdir: 'gfam/_core',
    )
  endforeach
endforeach

foreach name, source : plain_modules
  py.extension_module(
    name,
    source,
    cython_args: cython_args + ['--module-name', 'gfam._core.' + name],
    c_args: c_args,
    include_directories: '../include',
    dependencies: dependencies,
    link_args: link_args,
    install: true,
    subdir: 'gfam/_core',
  )
endforeach
