# Set the CI/CD variables RAILVERIFY_ARCHIVE and RAILVERIFY_SHA256 to the URL and the checksum of a release archive.
# Or set RAILVERIFY_GIT to a git URL, to build railverify from it.
railverify:
  image: rust:latest
  cache:
    key: railverify
    paths: [.railverify]
  before_script:
    - |
      root=$PWD/.railverify
      INSTALL
      export PATH="$root/bin:$PATH"
  script:
    - railverify gate --save junit=railverify.xml --report report.html
  artifacts:
    when: always
    paths: [report.html]
    reports:
      junit: railverify.xml
