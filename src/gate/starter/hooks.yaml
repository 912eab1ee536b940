repos:
  - repo: local
    hooks:
      - id: railverify
        name: railverify gate
        entry: railverify gate
        language: system
        pass_filenames: false
        always_run: true
