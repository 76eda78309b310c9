apiVersion: v2
name: headrace
description: Runs a Headrace job, with one Deployment for each stage
version: 0.2.0
