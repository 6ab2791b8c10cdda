import { isExact } from "../json-values.ts";
import { type Claims, GITHUB_ISSUER, GITLAB_ISSUER } from "./trust.ts";

/** The part of a trust that says which pipeline it admits. Spread it into a trust's other fields. */
export interface TrustPreset {
  issuer: string;
  claims: Claims;
}

interface PipelineOptions {
  /** The branch or branches whose jobs are admitted. Default `main`. */
  branch?: string | string[] | undefined;
  /** Admit only jobs that deploy to this environment. */
  environment?: string | undefined;
  /** For a self-hosted installation. */
  issuer?: string | undefined;
}

export interface GitHubActionsOptions extends PipelineOptions {
  /** The repository's numeric id: `gh api repos/OWNER/NAME --jq .id`. */
  repositoryId: string | number;
  /** Default `push`, `workflow_dispatch` and `schedule`. */
  events?: string[] | undefined;
}

export interface GitLabCiOptions extends PipelineOptions {
  /** The project's numeric id, shown on its overview page. */
  projectId: string | number;
}

function numericId(name: string, id: string | number): string[] {
  if (typeof id === "number" && !isExact(id)) {
    throw new TypeError(`${name} is too large to keep exactly as a number. Give it as a string.`);
  }
  if (!/^[1-9]\d*$/.test(String(id))) {
    throw new TypeError(
      `${name} must be the numeric id, not a name: a stranger can register a name that was given up.`,
    );
  }
  return [String(id)];
}

/** Events are listed because `pull_request_target` runs for forks in the base repository's name, on its branch. */
export function githubActions(options: GitHubActionsOptions): TrustPreset {
  const { branch = "main", events = ["push", "workflow_dispatch", "schedule"], environment } = options;
  return {
    issuer: options.issuer ?? GITHUB_ISSUER,
    claims: {
      repository_id: numericId("repositoryId", options.repositoryId),
      ref: [branch].flat().map((name) => `refs/heads/${name}`),
      event_name: events,
      ...(environment !== undefined && { environment: [environment] }),
    },
  };
}

/** `ref` is a bare name, so `ref_type` keeps a tag from posing as the branch. The branch must be protected. */
export function gitlabCi(options: GitLabCiOptions): TrustPreset {
  const { branch = "main", environment } = options;
  return {
    issuer: options.issuer ?? GITLAB_ISSUER,
    claims: {
      project_id: numericId("projectId", options.projectId),
      ref: [branch].flat(),
      ref_type: ["branch"],
      ref_protected: ["true"],
      ...(environment !== undefined && { environment: [environment] }),
    },
  };
}
