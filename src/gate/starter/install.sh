work=$(mktemp -d)
if [ -n "${RAILVERIFY_ARCHIVE:-}" ]; then
  curl --fail --silent --show-error --location --output "$work/archive" "$RAILVERIFY_ARCHIVE"
  echo "${RAILVERIFY_SHA256:?set this variable}  $work/archive" | sha256sum --check
  mkdir -p "$root"
  tar --extract --gzip --file "$work/archive" --directory "$root" --strip-components 1
else
  git clone --depth 1 "${RAILVERIFY_GIT:?set this variable, or RAILVERIFY_ARCHIVE}" "$work"
  "$work/scripts/setup"
  # It builds nothing if the cache has this commit.
  cargo install --locked --root "$root" --git "$RAILVERIFY_GIT" railverify
fi
