//! What a folder of Terraform or OpenTofu files declares.
