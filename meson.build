project('tifffs', 'c', version: '0.1.0', license: 'MIT', meson_version: '>= 1.0',
        default_options: ['c_std=c11', 'warning_level=2', 'buildtype=release'])

cc = meson.get_compiler('c')
add_project_arguments('-D_GNU_SOURCE', '-D_FILE_OFFSET_BITS=64', '-Wshadow', '-Wvla', '-Wformat=2', '-Wundef',
                      '-Wstrict-prototypes', '-Wmissing-prototypes', '-fstack-protector-strong', language: 'c')

config = configuration_data()
config.set_quoted('TIFFFS_VERSION', meson.project_version())
config.set10('SANITIZED', get_option('b_sanitize') != 'none')
libraries = [dependency('threads'), cc.find_library('m'), dependency('zlib'), dependency('libjpeg')]
optional = {
  'libdeflate': dependency('libdeflate', required: get_option('libdeflate')),
  'zstd': dependency('libzstd', required: get_option('zstd')),
  'lzma': dependency('liblzma', required: get_option('lzma')),
  'webp': dependency('libwebp', required: get_option('webp')),
  'lerc': cc.find_library('Lerc', has_headers: ['Lerc_c_api.h'], required: get_option('lerc')),
  'openjpeg': dependency('libopenjp2', required: get_option('openjpeg'), include_type: 'system'),
  'jxl': dependency('libjxl', required: get_option('jxl')),
  'jbig': cc.find_library('jbig', has_headers: ['jbig.h'], required: get_option('jbig')),
  'libpng': dependency('libpng', version: '>= 1.6', required: get_option('libpng'), include_type: 'system'),
  'lcms2': dependency('lcms2', required: get_option('lcms2')),
  'expat': dependency('expat', required: get_option('expat')),
  'nettle': dependency('nettle', required: get_option('nettle')),
  'jansson': dependency('jansson', version: '>= 2.11', required: get_option('jansson')),
}
foreach name, library : optional
  config.set10('HAVE_' + name.to_upper(), library.found())
  libraries += library
  summary(name, library.found(), bool_yn: true, section: 'Features')
endforeach

# These are not linked, but loaded on first use (tiff/base/library.h), by the names that linking would record.
on_demand = {
  'proj': dependency('proj', version: '>= 7.0', method: 'pkg-config', required: get_option('proj'),
                     include_type: 'system'),
}
libraries += cc.find_library('dl', required: false)
foreach name, library : on_demand
  config.set10('HAVE_' + name.to_upper(), library.found())
  summary(name, library.found(), bool_yn: true, section: 'Features')
  if library.found()
    folder = library.get_variable(pkgconfig: 'libdir')
    headers = run_command(find_program('objdump'), '-p', folder / 'lib' + name + '.so', check: true).stdout()
    config.set_quoted(name.to_upper() + '_SONAME', headers.split('SONAME')[1].split()[0])
    config.set_quoted(name.to_upper() + '_FOLDER', folder)
    libraries += library.partial_dependency(compile_args: true, includes: true)
  endif
endforeach
if on_demand['proj'].found()
  config.set_quoted('PROJ_DATABASE', on_demand['proj'].get_variable(pkgconfig: 'datadir') / 'proj.db')
endif
configure_file(output: 'config.h', configuration: config)
top = include_directories('.')

subdir('tiff')
subdir('fs')

executable('tifffs', program_sources, install: true,
           dependencies: [tree, dependency('fuse3', version: '>= 3.14', include_type: 'system')])
install_man('docs/tifffs.1')
install_data('fs/cli/tifffs.bash', rename: 'tifffs', install_dir: get_option('datadir') / 'bash-completion/completions')
install_data('fs/cli/tifffs.zsh', rename: '_tifffs', install_dir: get_option('datadir') / 'zsh/vendor-completions')
install_data('fs/cli/tifffs.fish', install_dir: get_option('datadir') / 'fish/vendor_completions.d')
install_symlink('mount.fuse.tifffs', install_dir: get_option('sbindir'),
                pointing_to: get_option('prefix') / get_option('bindir') / 'tifffs')

wants_oracles = get_option('fuzzers') ? true : get_option('tests')
oracles = [dependency('cmocka', required: wants_oracles), dependency('libtiff-4', required: wants_oracles)]
if oracles[0].found() and oracles[1].found()
  subdir('tests')
endif
