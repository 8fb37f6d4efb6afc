# Keeps a tree current on GitLab. Copy this folder to .gitlab/linkspan/, and include this file.
#
# A merge request's own pipeline runs whatever the request puts in it, so no job here runs in one.
# They all run on the default branch, which alone may see the protected variables.

.linkspan:
  variables:
    GITLAB_TOKEN: $LINKSPAN_BOT_TOKEN

# Looks for new releases of every entry, and proposes them in one merge request.
linkspan-bump:
  extends: .linkspan
  stage: build
  resource_group: linkspan-bump
  rules:
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH && $CI_PIPELINE_SOURCE =~ /^(schedule|web)$/
  # Holds the count of tries for each tag that has no release.
  cache:
    key: linkspan-bump
    paths: [.linkspan-cache/notes]
    when: always
  script: bash .gitlab/linkspan/bump

# Merges each open merge request that only adds verified versions. Any other is left for a person.
linkspan-check:
  extends: .linkspan
  stage: test
  resource_group: linkspan-check
  timeout: 30 minutes
  rules:
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH && $CI_PIPELINE_SOURCE =~ /^(schedule|web|trigger|pipeline)$/
      # One repository that fails the bump must not hold back the releases of the others.
      when: always
  script: bash .gitlab/linkspan/check

# Brings the OCI registry up to date with the tree after each merge.
linkspan-publish:
  extends: .linkspan
  stage: deploy
  needs: []
  resource_group: linkspan-publish
  rules:
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH && $CI_PIPELINE_SOURCE =~ /^(push|web)$/
  script: bash .gitlab/linkspan/publish
