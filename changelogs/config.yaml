---
# tools/changelog.py writes CHANGELOG.md. The file that antsibull-changelog writes is not kept.
changelog_filename_template: ../.cache/antsibull-changelog.md
changelog_filename_version_depth: 0
changes_file: changelog.yaml
changes_format: combined
keep_fragments: false
notesdir: fragments
output_formats: [md]
prelude_section_name: release_summary
prelude_section_title: Release Summary
title: elbkit.cloud
