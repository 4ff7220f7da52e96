"""Puts the demo's datasets in a public bucket of a test S3 server: seed_demo.py ENDPOINT BUCKET"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from botocore.session import Session

from harvester.demo import write_archive, write_samples


def seed(endpoint: str, bucket: str) -> int:
    client = Session().create_client(
        "s3", "us-east-1", endpoint_url=endpoint, aws_access_key_id="demo", aws_secret_access_key="demo"
    )
    client.create_bucket(Bucket=bucket, ACL="public-read")  # in this region, not an error where it exists
    with TemporaryDirectory() as folder:
        write_samples(Path(folder))
        write_archive(Path(folder) / "archive")
        files = [path for path in Path(folder).rglob("*") if path.is_file()]
        for file in files:
            key = file.relative_to(folder).as_posix()
            client.put_object(Bucket=bucket, Key=key, Body=file.read_bytes(), ACL="public-read")
    return len(files)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    print(f"Put {seed(*sys.argv[1:])} objects in s3://{sys.argv[2]}")
