sources = files(
  'support/audit.c', 'support/builder.c', 'support/captioned.c', 'support/client.c', 'support/codec_check.c',
  'support/codec_fuzz.c', 'support/codec_rig.c', 'support/contents.c', 'support/description_rig.c',
  'support/disk.c', 'support/editing.c', 'support/jpeg_rig.c', 'support/jpeg_rig_files.c',
  'support/layouts.c', 'support/photoshop_rig.c', 'support/picture_rig.c', 'support/power_cut.c',
  'support/raster.c', 'support/sample.c', 'support/tagged.c', 'support/walk.c',
)
support = declare_dependency(link_with: static_library('support', sources, dependencies: [tree, oracles]),
                             dependencies: [tree, oracles])

# 'tiff/codec/lzw' is tiff/codec/test_lzw.c, and is built as tiff_codec_lzw.
programs = [
  'fs/no_memory',
  'fs/cli/options', 'fs/cli/sandbox',
  'fs/mount/mount', 'fs/mount/threads', 'fs/mount/volumes',
  'fs/node/staging',
  'fs/nodes/fields', 'fs/nodes/iptc', 'fs/nodes/jpeg', 'fs/nodes/maker_note', 'fs/nodes/photoshop',
  'fs/nodes/pixel_edits', 'fs/nodes/samples', 'fs/nodes/tags', 'fs/nodes/tags_libtiff', 'fs/nodes/tags_page',
  'fs/nodes/tags_related', 'fs/nodes/tags_typed', 'fs/nodes/xmp',
  'fs/volume/spool',
  'tiff/audit/conformance', 'tiff/audit/findings', 'tiff/audit/hashes', 'tiff/audit/interrupt',
  'tiff/audit/map', 'tiff/audit/orphans', 'tiff/audit/pixel_checks',
  'tiff/base/basics', 'tiff/base/map', 'tiff/base/sum_tree',
  'tiff/codec/deflate', 'tiff/codec/jpeg2000', 'tiff/codec/jpegxl', 'tiff/codec/lerc', 'tiff/codec/libraries',
  'tiff/codec/lzw', 'tiff/codec/packbits', 'tiff/codec/predictor', 'tiff/codec/vintage',
  'tiff/codec/ccitt/ccitt',
  'tiff/codec/jpeg/encode', 'tiff/codec/jpeg/jpeg', 'tiff/codec/jpeg/old_jpeg', 'tiff/codec/jpeg/planes',
  'tiff/dialect/description', 'tiff/dialect/detection', 'tiff/dialect/series', 'tiff/dialect/slides',
  'tiff/export/export',
  'tiff/ifd/exif_block', 'tiff/ifd/structure',
  'tiff/image/byte_refs',
  'tiff/io/network', 'tiff/io/overlay',
  'tiff/meta/geo', 'tiff/meta/geokeys', 'tiff/meta/json', 'tiff/meta/key_values', 'tiff/meta/xml',
  'tiff/pixels/interrupt', 'tiff/pixels/pack', 'tiff/pixels/quirks', 'tiff/pixels/unpack',
  'tiff/tags/table',
  'tiff/view/colorimetry', 'tiff/view/colour', 'tiff/view/hidden', 'tiff/view/picture', 'tiff/view/preview',
  'tiff/view/samples', 'tiff/view/series',
  'tiff/write/edit', 'tiff/write/edit_guards', 'tiff/write/edit_interrupt', 'tiff/write/edit_model',
  'tiff/write/large_files', 'tiff/write/power_cuts', 'tiff/write/sub_ifd_chains', 'tiff/write/unreferenced',
  'tiff/write/pixels/overviews', 'tiff/write/pixels/recode',
]
link_args = {
  'fs/no_memory': '-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=strdup',
  'tiff/io/network': '-Wl,--wrap=flock,--wrap=fstatfs64,--wrap=usleep',
}
paths = import('fs')
foreach program : get_option('tests').disabled() ? [] : programs
  source = paths.parent(program) / 'test_' + paths.name(program) + '.c'
  built = executable(program.underscorify(), source, dependencies: support, link_args: link_args.get(program, []))
  test(program.underscorify(), built, timeout: 300)
endforeach

fuzzers = [
  'audit', 'ccitt', 'deflate', 'description', 'edit', 'exif_block', 'fields', 'gdal_metadata', 'geo',
  'geokeys', 'iptc', 'jpeg', 'jpeg2000_survey', 'jpeg_file', 'jpeg_intervals', 'jpeg_strip', 'lzw',
  'maker_note', 'next', 'npy_header', 'packbits', 'pages', 'photoshop', 'pixarlog', 'png_input', 'series',
  'sgilog', 'tag_page', 'tag_text', 'thunderscan', 'tree', 'whole', 'xml', 'xmp',
]
foreach name : get_option('fuzzers') ? fuzzers : []
  executable('fuzz_' + name, 'fuzz/fuzz_' + name + '.c', dependencies: support, link_args: '-fsanitize=fuzzer')
endforeach
