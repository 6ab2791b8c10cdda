/** Pulumi takes a policy as an object or as JSON. */
const textOf = (policy) => (typeof policy === "string" ? policy : JSON.stringify(policy));

export const resources = {
  "aws:iam/role:Role": {
    replacedBy: ["name"],
    updatedBy: ["assumeRolePolicy"],
    nameInput: "name",
    async create({ aws }, { name, assumeRolePolicy }) {
      const { Role } = await aws.iam.CreateRole({ RoleName: name, AssumeRolePolicyDocument: textOf(assumeRolePolicy) });
      return { id: name, arn: Role.Arn, uniqueId: Role.RoleId };
    },
    async update({ aws }, { assumeRolePolicy }, { name }) {
      await aws.iam.UpdateAssumeRolePolicy({ RoleName: name, PolicyDocument: textOf(assumeRolePolicy) });
    },
    remove: ({ aws }, { name }) => aws.iam.DeleteRole({ RoleName: name }),
  },

  "aws:iam/rolePolicy:RolePolicy": {
    replacedBy: ["name", "role"],
    updatedBy: ["policy"],
    nameInput: "name",
    async put({ aws }, { name, role, policy }) {
      await aws.iam.PutRolePolicy({ RoleName: role, PolicyName: name, PolicyDocument: textOf(policy) });
      return { id: `${role}:${name}` };
    },
    remove: ({ aws }, { name, role }) => aws.iam.DeleteRolePolicy({ RoleName: role, PolicyName: name }),
  },
};

export const list = async (aws) => (await aws.iam.ListRoles()).Roles.map(({ RoleName }) => RoleName);
