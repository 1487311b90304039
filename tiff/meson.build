sources = run_command('find', '.', '-name', '*.c', check: true).stdout().split()
core = declare_dependency(
  link_with: static_library('tiff', sources, include_directories: top, dependencies: libraries),
  include_directories: top, dependencies: libraries)
