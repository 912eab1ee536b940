# Set the CI/CD variable RAILVERIFY_GIT to the git URL that you install railverify from.
railverify:
  image: rust:latest
  cache:
    key: railverify
    paths: [.railverify]
  before_script:
    - apt-get update && apt-get install -y libz3-dev pkg-config
    # It builds nothing if the cache has this commit.
    - cargo install --locked --root .railverify --git "${RAILVERIFY_GIT:?set this variable}" railverify
    - export PATH="$PWD/.railverify/bin:$PATH"
  script:
    - railverify gate --save junit=railverify.xml --report report.html
  artifacts:
    when: always
    paths: [report.html]
    reports:
      junit: railverify.xml
